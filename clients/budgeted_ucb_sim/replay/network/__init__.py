"""Replays the log of a LoRaWAN network server."""
