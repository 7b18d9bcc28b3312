"""Image in, objects out, on any backend."""
