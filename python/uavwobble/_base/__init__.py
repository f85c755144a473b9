"""What every layer needs, and no physics: checks, parameters, wording, seeds, Numba."""

import numpy as np

# The C library returns freed arrays of some hundred kB to the system, until it has once freed a
# larger one. The page faults would halve the speed of the planner and the estimator.
np.empty(8 << 20, np.uint8)
