"""The `budgeted-ucb` command. Subcommands import their side lazily, so each starts quickly."""
