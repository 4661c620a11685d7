"""The laws. A new one is a formula, its parameters' ranges and a few rough starting points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from xlmort.arrays import Numbers, lesser
from xlmort.errors import choice


class Parameter(NamedTuple):
    """`low` and `high` bound a fit. A law typed by hand need only keep its force positive."""

    name: str
    low: float
    high: float


@dataclass(frozen=True)
class Formula:
    name: str
    text: str
    parameters: tuple[Parameter, ...]
    rate: Callable[..., Numbers]  # μ at exact ages, or q at whole ages if `gives_q`
    starts: Callable[[float, float, float], Sequence[Sequence[float]]]  # from Makeham's a, b, c
    integral: Callable[..., Numbers] | None = None  # of μ from 0; numerical when left out
    gives_q: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)


def _exp(power: Numbers) -> Numbers:
    return np.exp(np.minimum(power, 600.0))


def _growth(c: Numbers, x: Numbers) -> Numbers:
    """The integral of e^(cx) from 0; the tiny term makes c = 0 give x."""
    c = c + 1e-200
    return np.expm1(lesser(c * x, 600.0)) / c


def _thiele(x: Numbers, *p: Numbers) -> Numbers:
    a1, b1, a2, b2, c, a3, b3, *constant = p
    hump = a2 * np.exp(-b2 * (x - c) ** 2 / 2)
    return a1 * _exp(-b1 * x) + hump + a3 * _exp(b3 * x) + sum(constant)


def _thiele_integral(x: Numbers, *p: Numbers) -> Numbers:
    a1, b1, a2, b2, c, a3, b3, *constant = p
    root = np.sqrt(b2 / 2) + 1e-100
    erf = scipy.special.erf
    hump = a2 * np.sqrt(np.pi) / (2 * root) * (erf(root * (x - c)) + erf(root * c))
    return a1 * _growth(-b1, x) + hump + a3 * _growth(b3, x) + sum(constant) * x


def _thiele_starts(a: float, b: float, c: float) -> list[list[float]]:
    humps = ((0.02, 22), (0.002, 45), (0.01, 60), (0.1, 20), (0.01, 90))
    return [[0.02, fall, 5e-4, *hump, b, c] for fall in (1.0, 3.0) for hump in humps]


def _perks(x: Numbers, a: Numbers, b: Numbers, c: Numbers, k: Numbers, theta: Numbers) -> Numbers:
    growth = _exp(theta * x)
    return (a + b * growth) / (k / growth + 1 + c * growth)


def _heligman_pollard(x: Numbers, *p: Numbers) -> Numbers:
    a, b, c, d, e, f, g, h = p
    hump = np.where(x > 0, d * np.exp(-e * np.log(np.maximum(x, 1e-300) / f) ** 2), 0.0)
    odds = a ** ((x + b) ** c) + hump + g * _exp(x * np.log(h))
    return odds / (1 + odds)


def _level(name: str) -> Parameter:
    return Parameter(name, 1e-14, 10)


def _slope(name: str) -> Parameter:
    return Parameter(name, 1e-4, 2)


_THIELE = (
    _level("a1"),
    Parameter("b1", 0.01, 20),
    _level("a2"),
    Parameter("b2", 1e-5, 2),
    Parameter("c", 5, 110),
    _level("a3"),
    _slope("b3"),
)
_THIELE_TEXT = "μ = a1·exp(-b1·x) + a2·exp(-b2·(x - c)²/2) + a3·exp(b3·x)"

_FORMULAS = (
    Formula(
        "de-moivre",
        "μ = 1/(omega - x)",
        (Parameter("omega", 1, 2000),),
        lambda x, omega: 1 / np.maximum(omega - x, 1e-300),
        lambda a, b, c: [[105], [160], [400]],
        lambda x, omega: -np.log(np.maximum(1 - x / omega, 1e-300)),
    ),
    Formula(
        "gompertz",
        "μ = b·exp(c·x)",
        (_level("b"), _slope("c")),
        lambda x, b, c: b * _exp(c * x),
        lambda a, b, c: [[b, c], [1e-4, 0.08]],
        lambda x, b, c: b * _growth(c, x),
    ),
    Formula(
        "makeham",
        "μ = a + b·exp(c·x)",
        (_level("a"), _level("b"), _slope("c")),
        lambda x, a, b, c: a + b * _exp(c * x),
        lambda a, b, c: [[a, b, c]],
        lambda x, a, b, c: a * x + b * _growth(c, x),
    ),
    Formula(
        "lazarus",
        "μ = a + b·exp(c·x) + phi·exp(-psi·x)",
        (_level("a"), _level("b"), _slope("c"), _level("phi"), Parameter("psi", 0.001, 20)),
        lambda x, a, b, c, phi, psi: a + b * _exp(c * x) + phi * _exp(-psi * x),
        lambda a, b, c: [[a / 2, b, c, 0.02, psi] for psi in (0.02, 0.2, 1, 4)],
        lambda x, a, b, c, phi, psi: a * x + b * _growth(c, x) + phi * _growth(-psi, x),
    ),
    Formula("thiele", _THIELE_TEXT, _THIELE, _thiele, _thiele_starts, _thiele_integral),
    Formula(
        "thiele-constant",
        _THIELE_TEXT + " + a0",
        (*_THIELE, _level("a0")),
        _thiele,
        lambda a, b, c: [[*start, 1e-4] for start in _thiele_starts(a, b, c)],
        _thiele_integral,
    ),
    Formula(
        "perks",
        "μ = (a + b·exp(theta·x)) / (k·exp(-theta·x) + 1 + c·exp(theta·x))",
        (_level("a"), _level("b"), _level("c"), Parameter("k", 1e-6, 1e4), _slope("theta")),
        _perks,
        lambda a, b, c: [[a, b, b * cap, k, c] for cap in (0.1, 1) for k in (0.01, 1, 50)],
    ),
    Formula(
        "kannisto",
        "μ = b·exp(c·x) / (1 + b·exp(c·x))",
        (_level("b"), _slope("c")),
        lambda x, b, c: b * _exp(c * x) / (1 + b * _exp(c * x)),
        lambda a, b, c: [[b, c], [1e-5, 0.11]],
    ),
    Formula(
        "heligman-pollard",
        "q/(1 - q) = a^((x + b)^c) + d·exp(-e·(ln x - ln f)²) + g·h^x",
        (
            Parameter("a", 1e-8, 0.9),
            Parameter("b", 1e-6, 5),
            Parameter("c", 1e-3, 1),
            Parameter("d", 1e-8, 1),
            Parameter("e", 0.01, 100),
            Parameter("f", 10, 1000),
            _level("g"),
            Parameter("h", 1.0001, 2),
        ),
        _heligman_pollard,
        lambda a, b, c: [
            [5e-4, 0.02, 0.1, *hump, b, np.exp(c)]
            for hump in ((5e-4, 10, 21), (1e-3, 3, 30), (2e-3, 1, 60), (0.05, 0.5, 300))
        ],
        gives_q=True,
    ),
)
FORMULAS = {formula.name: formula for formula in _FORMULAS}


def formula_named(name: str) -> Formula:
    return FORMULAS[choice("law", name, FORMULAS)]
