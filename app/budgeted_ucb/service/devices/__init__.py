"""Registering, reading and explaining devices."""
