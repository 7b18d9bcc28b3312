"""The rate model."""
