"""The graded stages: a complex number is the payloads of two spikes."""
