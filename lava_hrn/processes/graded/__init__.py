"""The graded-spike Processes. Each has a module of its own, with its models."""
