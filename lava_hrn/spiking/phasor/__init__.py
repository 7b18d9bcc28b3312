"""The spike-timing stages: a phasor is the time of one binary spike in each cycle."""
