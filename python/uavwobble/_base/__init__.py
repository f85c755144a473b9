"""What every layer needs, and no physics: checks, parameters, wording, seeds, Numba."""
