"""Resonator networks for scene understanding, as Lava Processes."""
