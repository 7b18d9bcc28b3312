"""Templates, scenes and image files."""
