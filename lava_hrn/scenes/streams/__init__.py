"""Input that comes over time: frames and events, from files or from Python."""
