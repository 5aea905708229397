"""Policies and their state: no I/O, no clock, no web or database types."""
