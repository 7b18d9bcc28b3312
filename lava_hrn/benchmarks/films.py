"""Streams with a known motion: a photograph that moves, and events between the wall's frames."""
