"""Drives simulated devices as fast as the service allows, or at a fixed rate."""
