"""A summary for the terminal, with the verdict first."""

from budgeted_ucb_io import terminal
from budgeted_ucb_lorawan.replay import wording
from budgeted_ucb_lorawan.replay.summary import Summary


def print_summary(summary: Summary) -> None:
    sentences, command = wording.verdict_and_command(summary)
    terminal.say(sentences)
    print(f"  {command}\n")
    if paragraph := " ".join(wording.consequences(summary)):
        terminal.say(paragraph)
        print()
    for table in wording.notable_devices(summary):
        terminal.print_table(*table)
        print()
    terminal.print_list("The devices that no setting helped", list(wording.not_helped(summary)))
    terminal.print_table(*wording.fleet_table(summary))
    print()
    terminal.print_list("What was read", summary["read"])
    terminal.print_list("The fading is measured. The rest assumes that:", summary["assumptions"])
