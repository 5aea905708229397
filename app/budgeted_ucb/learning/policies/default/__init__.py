"""The default policy, `budgeted-ucb`. docs/learner.md has its equations."""
