"""The spike-timing Processes. Each has a module of its own, with its models."""
