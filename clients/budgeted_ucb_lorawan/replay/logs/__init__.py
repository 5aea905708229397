"""Reads the logs of LoRaWAN network servers, as JSON or as tables."""
