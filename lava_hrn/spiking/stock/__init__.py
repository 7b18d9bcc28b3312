"""Whole networks as one circuit of stock Processes, and a fast simulator of such circuits."""
