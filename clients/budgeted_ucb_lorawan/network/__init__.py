"""A simulated LoRaWAN network: the air, its gateways, its devices and their server."""
