"""Sixteen numbers in single precision that compiled code treats as one, with exp, log and the normal tail of them.

Numba vectorises only long, plain loops. With this type, each operation is one vector instruction, or a few on an older
processor. A plain number beside lanes stands for all sixteen. Only `rows` can be called from Python.
"""

import math
import operator
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.polynomial.chebyshev import chebpts1
from numpy.polynomial.polynomial import polyfit
from numpy.typing import NDArray
from scipy.special import erfcx, log_ndtr

from analysis.core.compiling import decorators

LANES = 16
Lanes = Any
Rows = NDArray[np.float32]  # (rows, LANES)

compiled, inner = decorators("contract", allocates=False)

_FLOATS, _BITS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


@register_model(_LanesType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


_LANES = _LanesType("Lanes")
_OPERAND = _LanesType, types.Number


def rows(count: int) -> Rows:
    """Zeros. No row straddles two lines of the processor's cache."""
    spare = np.zeros((count + 1) * LANES, np.float32)
    return spare[-spare.ctypes.data % 64 // 4 :][: count * LANES].reshape(count, LANES)


def _define(function: Any, kinds: list[tuple[Any, ...]], result: Any, emit: Callable[..., Any]) -> None:
    """Teach Numba a function of these kinds of arguments. `emit` gets lanes for a number, and an address for a row."""

    def typed(*given: Any) -> Any:
        return result if any(all(map(isinstance, given, each)) for each in kinds) else None

    def lowered(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given, operands = list(zip(signature.args, values, strict=True)), []
        if isinstance(given[0][0], types.Array):
            (kind, array), (counted, row), *given = given
            first = builder.bitcast(context.make_array(kind)(context, builder, array).data, _FLOATS.as_pointer())
            operands.append(builder.gep(first, [context.cast(builder, row, counted, types.intp)]))
        for kind, value in given:
            if kind != _LANES:
                one = builder.insert_element(
                    _FLOATS(None), context.cast(builder, value, kind, types.float32), _BITS.element(0)
                )
                value = builder.shuffle_vector(one, one, _BITS(None))
            operands.append(value)
        return emit(builder, *operands) or context.get_dummy_value()

    typer = (lambda a: typed(a), lambda a, b: typed(a, b), lambda a, b, c: typed(a, b, c))[len(kinds[0]) - 1]
    type_callable(function)(lambda context: typer)
    for each in kinds:
        lower_builtin(function, *each)(lowered)


def _primitive(*kinds: Any, result: Any = _LANES) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    def define(emit: Callable[..., Any]) -> Callable[..., Any]:
        _define(emit, list(product(*(kind if isinstance(kind, tuple) else [kind] for kind in kinds))), result, emit)
        return emit

    return define


def _arithmetic() -> None:
    pairs = [pair for pair in product(_OPERAND, repeat=2) if _LanesType in pair]
    for name, instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        for function in (name, f"i{name}"):
            _define(getattr(operator, function), pairs, _LANES, getattr(ir.IRBuilder, instruction))


_arithmetic()


@_primitive(types.Number)
def all_of(builder: Any, value: Any) -> Any:
    return value


@_primitive(types.Array, types.Integer)
def load(builder: Any, row: Any) -> Any:
    """`load(rows, number)`."""
    return builder.load(row, align=4)


@_primitive(types.Array, types.Integer, _LanesType, result=types.none)
def store(builder: Any, row: Any, value: Any) -> None:
    """`store(rows, number, lanes)`."""
    builder.store(value, row, align=4)


@_primitive(_LanesType, _OPERAND, _OPERAND)
def if_positive(builder: Any, test: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", test, _FLOATS(None)), then, otherwise)


@_primitive(_LanesType, _OPERAND)
def larger(builder: Any, first: Any, second: Any) -> Any:
    """The second, if the first is not a number."""
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


@_primitive(_LanesType, _OPERAND)
def smaller(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", first, second), first, second)


def _swapped(builder: Any, value: Any, distance: int) -> Any:
    return builder.shuffle_vector(value, value, _BITS([lane ^ distance for lane in range(LANES)]))


@_primitive(_LanesType)
def largest(builder: Any, value: Any) -> Any:
    """In every lane."""
    for distance in (8, 4, 2, 1):
        value = larger(builder, value, _swapped(builder, value, distance))
    return value


@_primitive(_LanesType, result=types.float32)
def sum_of(builder: Any, value: Any) -> Any:
    for distance in (8, 4, 2, 1):
        value = builder.fadd(value, _swapped(builder, value, distance))
    return builder.extract_element(value, _BITS.element(0))


@_primitive(_LanesType)
def mantissa(builder: Any, value: Any) -> Any:
    """From 1 to 2, of a positive number."""
    fraction = builder.and_(builder.bitcast(value, _BITS), _BITS([2**23 - 1] * LANES))
    return builder.bitcast(builder.or_(fraction, _BITS([127 << 23] * LANES)), _FLOATS)


@_primitive(_LanesType)
def exponent(builder: Any, value: Any) -> Any:
    """The power of two that goes with the mantissa."""
    stored = builder.lshr(builder.bitcast(value, _BITS), _BITS([23] * LANES))
    return builder.sitofp(builder.sub(stored, _BITS([127] * LANES)), _FLOATS)


@_primitive(_LanesType)
def _whole(builder: Any, value: Any) -> Any:
    """Rounded towards zero."""
    return builder.sitofp(builder.fptosi(value, _BITS), _FLOATS)


@_primitive(_LanesType)
def _with_exponent(builder: Any, stored: Any) -> Any:
    """2 ** (stored - 127)."""
    return builder.bitcast(builder.shl(builder.fptosi(stored, _BITS), _BITS([23] * LANES)), _FLOATS)


def _fitted(x: NDArray[Any], y: NDArray[Any], terms: int, weight: Any = None) -> Callable[[Lanes], Lanes]:
    """A polynomial by least squares."""
    coefficients = polyfit(x, y, terms - 1, w=weight)

    @_primitive(_LanesType)
    def polynomial(builder: Any, value: Any) -> Any:
        total, *lower = (_FLOATS([float(np.float32(each))] * LANES) for each in coefficients[::-1])
        for coefficient in lower:
            total = builder.fadd(builder.fmul(total, value), coefficient)
        return total

    return polynomial


LOG_2 = math.log(2)
_SURE = 5.0  # from here on, Phi is within 3e-7 of one
_BEND = 8.0  # (bend - distance) / (bend + distance) maps the half-line to (-1, 1], where the lower tail is smooth
_U = chebpts1(200)
_two_to = _fitted(_U / 2, 2 ** (_U / 2), 6)
_log = _fitted(_U / 2, np.log(1.5 + _U / 2), 8)
_Z = _SURE * (_U + 1) / 2
_upper_eighth_root = _fitted(_Z, (-log_ndtr(_Z)) ** (1 / 8), 7, (-log_ndtr(_Z)) ** (7 / 8) + 1e-7)
_D = _BEND * (1 - _U) / (1 + _U)
_lower_rest = _fitted(_U, -np.log(erfcx(_D / math.sqrt(2)) / 2), 10, -1 / log_ndtr(-_D))


@inner
def exp(x: Lanes) -> Lanes:
    """Anything beyond 85 or -85 counts as that."""
    twos = smaller(larger(x, -85), 85) * (1 / LOG_2)
    stored = _whole(twos + 127.5)
    return _two_to(twos - (stored - 127)) * _with_exponent(stored)


@inner
def log(x: Lanes) -> Lanes:
    """For x above 1e-37."""
    return exponent(x) * LOG_2 + _log(mantissa(x) - 1.5)


@inner
def surprise(z: Lanes) -> Lanes:
    """-log Phi(z), to 2e-5 of its value or of one, whichever is more."""
    root = _upper_eighth_root(smaller(z, _SURE))
    root *= root
    root *= root
    return if_positive(z, root * root, 0.5 * z * z + _lower_rest(2 * _BEND / (_BEND - z) - 1))
