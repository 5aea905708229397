"""`make bench`: the service's speed as a ratio to an empty route, measured in one run."""
