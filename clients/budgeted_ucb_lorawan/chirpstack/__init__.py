"""Drives the devices of a ChirpStack 4 server. docs/lorawan.md is its manual."""
