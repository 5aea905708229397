"""Compares power alone: each frame keeps the rate that it was logged at."""
