"""The experiments behind `lava-hrn bench` and the search behind `lava-hrn tune`."""
