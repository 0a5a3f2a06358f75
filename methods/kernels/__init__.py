"""The compiled finite-volume kernels.

A model is a module with these functions on one realisation's rows of cells `u`:

    load(u, density, momentum, law, scratch)      the initial state
    speeds(u, kept, bound, law, scratch)          a bound on each cell's wave speeds; fills `kept`
    transport(u, kept, bound, ratio, law, scratch)  one Euler step of dt/dx = ratio, from `kept`
    relax(u, dt, law, scratch)                    the exact solution of the source term
    observe(u, density, velocity, law)            the moments

`speeds` and `transport` exist for each scheme, and `fused_step` is an optional shortcut for the
three calls of an LLF step. `marching` steps any model through time.
"""
