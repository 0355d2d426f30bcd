"""What the page's plots and the figures in files have in common."""

import numpy as np

from solver.studies.convergence import Convergence

STABLE = "#fde725"
FAILED = ("#0b1f5e", "#1f55b0", "#5b9be0")  # from a failure at the first step to one at the last
THRESHOLD = "#e8412c"
# These stand out on white and on near-black alike.
_CURVES = ("#2b83d6", "#e06c00", "#12a074", "#cf5fa6", "#8d6fe0", "#a68a00", "#1aa3b8", "#dd4b4b")


def curve_colour(index: int) -> str:
    return _CURVES[index % len(_CURVES)]


def slope_guides(study: Convergence) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    """For each order that the curves show, the ends of a line of that slope, just under the lowest such curve."""
    if study.vary != "step":
        return {}
    lowest: dict[int, tuple[float, np.ndarray]] = {}
    for label in study.labels:
        (step_sizes, errors, _), fitted = study.curve(label), study.order(label)
        if len(errors) > 1:
            order = max(1, round(fitted)) if np.isfinite(fitted) else 1
            height = 0.5 * float((errors[:3] / step_sizes[:3] ** order).min())
            if order not in lowest or height < lowest[order][0]:
                lowest[order] = height, step_sizes[:3][[0, -1]]
    return {order: (ends, height * ends**order) for order, (height, ends) in lowest.items()}
