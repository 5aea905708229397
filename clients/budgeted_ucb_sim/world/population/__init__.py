"""Generated radios that suffer mishaps, to see whether a policy recovers from them."""
