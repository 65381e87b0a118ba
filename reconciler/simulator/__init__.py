"""A simulated Auth0 tenant on loopback.

It is the reconciler's independent witness: it imports nothing from the rest of the package, and
states Auth0's rules again in its own code. docs/simulator.md says where it has to guess.
"""
