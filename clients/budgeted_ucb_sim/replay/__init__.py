"""Replays the policies on a link that a user has measured."""
