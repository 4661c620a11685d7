"""The models, each a case of  η(x, t) = a(x) + Σ b_i(x)·k_i(t) + b0(x)·γ(t - x)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Array
from xlmort.errors import choice


@dataclass(frozen=True)
class Structure:
    name: str
    text: str
    has_level: bool  # a(x); with it, every k sums to 0
    loadings: Callable[[Array], list[Array]] | None  # of age less mean age; None is a fitted b(x)
    cohort_degree: int | None = None  # γ has no polynomial trend up to this degree
    cohort_order: tuple[int, int, int] = (1, 1, 0)  # the ARIMA that forecasts γ

    @property
    def has_cohort(self) -> bool:
        return self.cohort_degree is not None


_STRUCTURES = (
    Structure("lee-carter", "a(x) + b(x)·k(t)", True, None),
    Structure("renshaw-haberman", "a(x) + b(x)·k(t) + b0(x)·γ(t - x)", True, None, 0),
    Structure("apc", "a(x) + k(t) + γ(t - x)", True, lambda x: [x**0], 1),
    Structure("cbd", "k1(t) + (x - x̄)·k2(t)", False, lambda x: [x**0, x]),
    Structure(
        "m7",
        "k1(t) + (x - x̄)·k2(t) + ((x - x̄)² - σ²)·k3(t) + γ(t - x)",
        False,
        lambda x: [x**0, x, x**2 - np.mean(x**2)],
        2,
        (2, 0, 0),
    ),
    Structure(
        "plat",
        "a(x) + k1(t) + (x̄ - x)·k2(t) + max(x̄ - x, 0)·k3(t) + γ(t - x)",
        True,
        lambda x: [x**0, -x, np.maximum(-x, 0)],
        2,
        (2, 0, 0),
    ),
    Structure(
        "plat2", "a(x) + k1(t) + (x̄ - x)·k2(t) + γ(t - x)", True, lambda x: [x**0, -x], 2, (2, 0, 0)
    ),
)
STRUCTURES = {structure.name: structure for structure in _STRUCTURES}
SHORT_NAMES = {"lc": "lee-carter", "rh": "renshaw-haberman", "plat3": "plat"}


def structure_named(name: str) -> Structure:
    return STRUCTURES[choice("model", SHORT_NAMES.get(name.strip().lower(), name), STRUCTURES)]
