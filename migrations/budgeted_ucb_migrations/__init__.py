"""Alembic migrations, run by `budgeted-ucb migrate` and `serve`. A released one never changes."""
