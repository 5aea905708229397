"""Simulated devices that reach the service over HTTP. Used through the command; not public."""
