"""Replays a log of levels and rewards, by drawing its rows at random."""
