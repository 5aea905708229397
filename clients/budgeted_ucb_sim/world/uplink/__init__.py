"""Radios as a gateway meets them: it hears only what arrives, and commands only in answer."""
