"""Array types, and the range check that every numeric argument goes through."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from xlmort.errors import InputError

Array: TypeAlias = NDArray[Any]
# A float or an array of floats. NumPy's stubs cannot follow that union through a ufunc.
Numbers: TypeAlias = Any


def within(name: str, value: Numbers, low: float, high: float, remedy: str = "") -> Numbers:
    """`value` as a float or a float array, refused unless all of it lies in [low, high]."""
    if type(value) is float and low <= value <= high:
        return value
    if isinstance(value, (float, int)):
        if low <= value <= high:
            return float(value)
        wrong = value
    else:
        value = np.asarray(value, dtype=float)
        if value.size == 0 or (low <= value.min() and value.max() <= high):
            return value if value.ndim else float(value)
        wrong = value[~((value >= low) & (value <= high))].flat[0]
    allowed = f"at least {low:g}" if math.isinf(high) else f"from {low:g} to {high:g}"
    raise InputError(f"{name} is {wrong:g}: it must be {allowed}. {remedy}".strip())


def whole(name: str, value: Numbers, low: float, high: float) -> Numbers:
    """As `within`, for whole numbers; a single number comes back as an int."""
    value = within(name, value, low, high)
    if isinstance(value, float):
        if value.is_integer():
            return int(value)
        raise InputError(f"{name} is {value:g}: it must be a whole number.")
    if np.any(value % 1):
        raise InputError(f"{name} is {value[value % 1 > 0].flat[0]:g}: it must be a whole number.")
    return value.astype(int)


def largest(value: Numbers) -> float:
    """The maximum, without NumPy's overhead on the single number that most cells pass."""
    return value if isinstance(value, float) else float(np.asarray(value).max())


def smallest(value: Numbers) -> float:
    return value if isinstance(value, float) else float(np.asarray(value).min())


def lesser(one: Numbers, other: Numbers) -> Numbers:
    """As `np.minimum`, and quick on two numbers."""
    if isinstance(one, float) and isinstance(other, float):
        return min(one, other)
    return np.minimum(one, other)


def greater(one: Numbers, other: Numbers) -> Numbers:
    return -lesser(-one, -other)


def ratio(top: Numbers, bottom: Numbers, otherwise: float = np.nan) -> Array:
    """`top / bottom` where the denominator is positive."""
    top, bottom = np.asarray(top), np.asarray(bottom)
    out = np.full(np.broadcast(top, bottom).shape, otherwise, dtype=float)
    np.divide(top, bottom, out=out, where=np.greater(bottom, 0))
    return out


def tail_sums(values: Array) -> Array:
    """Along the last axis, the sum from each element to the end."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]
