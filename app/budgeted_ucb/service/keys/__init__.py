"""Stored keys."""
