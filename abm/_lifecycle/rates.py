"""How a vital rate responds to density."""

import math
import sys
from typing import get_args

from abm._compile import inlined
from abm._settings.rates import Form

FORMS = get_args(Form)
CONSTANT, LINEAR, EXPONENTIAL, LOGISTIC, BEVERTON_HOLT = range(len(FORMS))

LARGEST_RATE = 1e18  # keeps a runaway exponential finite; no engine can hold such a brood anyway
_LARGEST_EXPONENT = math.log(sys.float_info.max)


@inlined
def rate_at(form: int, a: float, b: float, theta: float, low: float, high: float, density: float) -> float:
    crowding = b * density
    if theta != 1.0:
        crowding = math.copysign(abs(crowding) ** theta, b)
    if form == LINEAR:
        return max(a - crowding, 0.0)
    if form == EXPONENTIAL:
        return min(_exp(a + crowding), LARGEST_RATE)
    if form == LOGISTIC:
        return low + (high - low) / (1.0 + _exp(-(a + crowding)))
    if form == BEVERTON_HOLT:
        return max(a, 0.0) / (1.0 + crowding)
    return a


@inlined
def _exp(power: float) -> float:
    """Uncompiled, `math.exp` would raise where it overflows."""
    return math.inf if power > _LARGEST_EXPONENT else math.exp(power)
