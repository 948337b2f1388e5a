"""The root of a function of one number. To load SciPy's `brentq` takes 0.1 s and 17 MiB, which a short job feels."""

import math
from collections.abc import Callable

_MOST_STEPS = 300


def root_between(
    function: Callable[[float], float], first: float, second: float, *, absolute: float = 0.0, relative: float = 1e-15
) -> float:
    """A root between two points at which the function differs in sign, to the sum of the two tolerances.

    This is Chandrupatla's method: inverse quadratic interpolation where the last three points make that safe, and
    bisection elsewhere.
    """
    new, at_new = first, function(first)
    far, at_far = second, function(second)
    share = 0.5
    for _ in range(_MOST_STEPS):
        best, at_best = (new, at_new) if abs(at_new) < abs(at_far) else (far, at_far)
        tolerance = absolute + relative * abs(best)
        if at_best == 0 or abs(far - new) <= tolerance:
            break
        margin = tolerance / abs(far - new) / 2
        trial = new + min(max(share, margin), 1 - margin) * (far - new)
        at_trial = function(trial)
        if (at_trial > 0) == (at_new > 0):
            old, at_old = new, at_new
        else:
            old, at_old = far, at_far
            far, at_far = new, at_new
        new, at_new = trial, at_trial
        share = 0.5
        place = (new - far) / (old - far)
        height = (at_new - at_far) / (at_old - at_far)
        if 1 - math.sqrt(1 - place) < height < math.sqrt(place):
            share = at_new / (at_far - at_new) * at_old / (at_far - at_old)
            share += (old - new) / (far - new) * at_new / (at_old - at_new) * at_far / (at_old - at_far)
    return best
