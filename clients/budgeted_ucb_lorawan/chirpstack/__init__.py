"""Drives the devices of a ChirpStack 4 server. docs/lorawan-reference.md describes it."""
