"""Missing values: refusing them with their place, or filling them in from their neighbours."""

import numpy as np

from solver.errors import InputError


def fill_gaps(values: np.ndarray) -> np.ndarray:
    """A copy in which each value that is not finite is that of the nearest point which has one."""
    from scipy.ndimage import distance_transform_edt

    missing = ~np.isfinite(values)
    if missing.all():
        raise InputError("all of its values are missing.")
    return values[tuple(distance_transform_edt(missing, return_distances=False, return_indices=True))]
