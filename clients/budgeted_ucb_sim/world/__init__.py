"""The simulated world: links, caps, devices and their scores. It knows nothing of commands."""
