from budgeted_ucb.cli.main import main

main()
