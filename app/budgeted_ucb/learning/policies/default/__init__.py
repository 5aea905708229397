"""What policies remember about each level, and what they infer from it."""
