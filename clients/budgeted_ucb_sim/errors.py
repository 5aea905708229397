class SimulationError(Exception):
    """Something that the user gave cannot be used. The message says what, and how to mend it."""
