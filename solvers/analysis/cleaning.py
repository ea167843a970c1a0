"""Variables on one footing."""

import numpy as np


def standardise(values: np.ndarray) -> np.ndarray:
    """Columns of mean 0 and norm 1."""
    # A power of two rescales without rounding, so that no square overflows or underflows.
    centred = np.ldexp(values, -np.frexp(abs(values).max(axis=0))[1])
    for _ in range(2):  # the second pass removes the rounding of a large mean
        centred -= centred.mean(axis=0)
    return centred / np.linalg.norm(centred, axis=0)
