"""The feeds as a market: who holds which TCCs, on which network model, at which prices."""
