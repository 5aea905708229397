"""Figures for all devices, or for a group."""
