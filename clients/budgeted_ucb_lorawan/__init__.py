"""LoRaWAN's radio facts, and a controller for ChirpStack."""
