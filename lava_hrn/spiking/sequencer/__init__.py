"""Stock neurons that do the host's work: a resonator that loads, restarts and judges by itself."""
