"""What the LoRaWAN package and the simulator share: options, files and the terminal."""
