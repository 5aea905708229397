"""How commands reach the database: queued, applied in memory, and committed together."""
