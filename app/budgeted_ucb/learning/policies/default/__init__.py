"""The default policy, `budgeted-ucb`. docs/algorithm.md has its equations."""
