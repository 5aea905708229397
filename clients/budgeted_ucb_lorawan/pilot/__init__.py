"""Compares the devices that we control with a share that is left to ADR."""
