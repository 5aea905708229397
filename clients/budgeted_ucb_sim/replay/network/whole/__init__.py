"""Compares rate, power and repeats: the controller against a server's whole ADR."""
