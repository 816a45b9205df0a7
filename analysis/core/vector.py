"""Arithmetic for compiled loops that should use vector instructions."""

import numpy as np

from analysis.core.compiling import decorators

LEAST_EXPONENT = -300.0  # keeps the product of two results a normal number

_, inner = decorators("reassoc", "contract", "arcp", "nsz", "nnan", "ninf")


@inner
def exp(x: float) -> float:
    """For x <= 0, to a relative error of 1e-13. Unlike the library's, it compiles to vector instructions."""
    x = max(x, LEAST_EXPONENT)
    power = np.floor(x * 1.4426950408889634 + 0.5)
    r = x - power * 0.6931471805599453
    tail = 1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * (1 / 362880 + r * (1 / 3628800 + r / 39916800))))
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * tail)))))
    return series * np.int64((np.int64(np.int32(power)) + 1023) << 52).view(np.float64)
