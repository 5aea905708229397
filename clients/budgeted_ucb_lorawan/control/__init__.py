"""What the controller makes of an uplink. Nothing here does I/O, or knows a network server."""
