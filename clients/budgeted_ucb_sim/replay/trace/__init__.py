"""Replays a trace of margins in order, as an uplink radio."""
