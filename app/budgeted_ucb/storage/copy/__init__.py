"""Copies one database into another."""
