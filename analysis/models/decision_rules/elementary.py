"""exp, log and the normal tail in plain arithmetic, so that the kernels' loops compile to vector instructions.

A call into the C library would keep a loop scalar. Each function is good to a relative error of 1e-10.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit
from numpy.polynomial import chebyshev
from scipy.special import erfcx

OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "arcp", "nsz"}}
inlined = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **OPTIONS)

_LOG_2 = math.log(2)
_ROOT_HALF = int(np.float64(0.5**0.5).view(np.int64))
_BEND = 5.0  # bend / (bend + distance) maps the half-line to (0, 1], where the tail is smooth


def _fitted(function: Callable[[Any], Any], terms: int) -> tuple[float, ...]:
    """The coefficients of a polynomial that follows the function from -1 to 1."""
    return tuple(chebyshev.cheb2poly(chebyshev.chebinterpolate(function, terms - 1)).tolist())


_EXP = _fitted(lambda u: 2 ** (u / 4), 8)
_ATANH = tuple(1 / n for n in range(1, 17, 2))
_TAIL = _fitted(lambda u: erfcx(_BEND * (1 - u) / (1 + u) / math.sqrt(2)) / (1 + u), 16)
_TAIL_LOW, _TAIL_HIGH = _TAIL[:8], _TAIL[8:]


@inlined
def _eight_terms(c: tuple[float, ...], x: float) -> float:
    """Estrin's scheme, because in Horner's each product waits for the one before."""
    square = x * x
    low, high = c[0] + c[1] * x + (c[2] + c[3] * x) * square, c[4] + c[5] * x + (c[6] + c[7] * x) * square
    return low + high * (square * square)


@inlined
def exp(x: float) -> float:
    """For x up to 700. Anything below -700 counts as -700."""
    x = -700.0 if x < -700 else x
    twos = np.floor(x / _LOG_2 + 0.5)
    root = _eight_terms(_EXP, 2 * (x / _LOG_2 - twos))
    return root * root * np.int64((np.int64(np.int32(twos)) + 1023) << 52).view(np.float64)


@inlined
def log(x: float) -> float:
    """For finite x above 1e-300."""
    bits = np.float64(x).view(np.int64)
    twos = (bits - _ROOT_HALF) >> 52
    near_one = np.int64(bits - (twos << 52)).view(np.float64)
    ratio = (near_one - 1) / (near_one + 1)
    return np.int32(twos) * _LOG_2 + 2 * ratio * _eight_terms(_ATANH, ratio * ratio)


@inlined
def scaled_tail(distance: float) -> float:
    """Phi(-distance) * exp(distance^2 / 2), for a distance that is not negative."""
    t = _BEND / (_BEND + distance)
    u = 2 * t - 1
    return t * (_eight_terms(_TAIL_LOW, u) + u**8 * _eight_terms(_TAIL_HIGH, u))
