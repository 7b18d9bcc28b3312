"""The sequencer: stock neurons that run a resonator on the chip, with no help from the host.

In simulation the host triggers each stage, watches the winners, and restarts a run that is not
confident. On a chip every such message would stall the network. So the host sends one *request*,
with the input and what to do with it, and later reads one *answer*. Neurons do the rest.

=========== ==========================================================================
`logic`     registers, comparators and gates, made of stock neurons
`control`   the state machine: load, run, judge, restart, answer
`restarts`  which codewords a restart may use
`driver`    turns the machine's state into a network's inputs; see `graded`, `phasor`
`link`      carries requests and answers; see `var_link`, `port_link`
`program`   joins all of these and the network into one circuit
`resonator` the `Solver` that the host uses
=========== ==========================================================================
"""
