"""An image in, its objects out. Start with `finder`, which has the loop, and `candidates`.

*Ink* is whatever differs from the background. A *tile* is a square of the size that the network
sees. A *candidate* is one of the network's answers; it becomes an *object* if it scores well and no
better one covers it. Three searches propose candidates:

============== ==================================================================
`ink_search`   shapes whose inks add up. Each is a *term* of the sum
`layer_search` opaque shapes. A *layer* is a connected piece of one colour
`edge_search`  patterns and crops, and shapes that those two have missed
============== ==================================================================

Each is written as a coroutine for one image; `resonator.batching` runs many of them together.
"""
