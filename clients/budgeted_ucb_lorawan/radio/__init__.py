"""Regions, airtime, the ladder of settings, and its limits."""
