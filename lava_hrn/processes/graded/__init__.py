"""The graded-spike Processes. Lava executes every module here when it compiles one of them."""
