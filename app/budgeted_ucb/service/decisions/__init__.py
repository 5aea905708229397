"""Deciding, feedback, and the log of both."""
