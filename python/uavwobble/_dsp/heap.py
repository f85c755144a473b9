"""A hint to glibc's allocator. With any other it does nothing."""

from __future__ import annotations

import numpy as np


def keep_temporaries() -> None:
    """Freed arrays of some hundred kB go back to the system, and page faults then halve the speed.

    Freeing one larger block raises the threshold for that.
    """
    np.empty(4 << 20, np.uint8)
