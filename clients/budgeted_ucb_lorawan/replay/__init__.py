"""Replays the log of a LoRaWAN network server on the simulated network, and gives a verdict."""
