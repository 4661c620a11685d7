"""The classical tests of a graduation: chi-square, signs and runs."""

import math

import numpy as np
import scipy

from xlmort.arrays import Array


def _runs_probability(runs: int, plus: int, minus: int) -> float:
    """The exact chance of at most `runs` runs when the signs are in random order."""
    if not plus or not minus:
        return 1.0

    def ways(plus_runs: int, minus_runs: int) -> int:
        return math.comb(plus - 1, plus_runs - 1) * math.comb(minus - 1, minus_runs - 1)

    orders = sum(
        ways(count // 2, (count + 1) // 2) + ways((count + 1) // 2, count // 2)
        for count in range(2, runs + 1)
    )
    return orders / math.comb(plus + minus, plus)


def graduation_tests(deaths: Array, expected: Array, parameters: int) -> dict[str, float]:
    """Tests on deviations in age order. Signs is two-sided; runs looks for too few runs."""
    chi_square = float(((deaths - expected) ** 2 / np.maximum(expected, 1e-300)).sum())
    freedom = len(deaths) - parameters
    signs = np.sign(deaths - expected)[deaths != expected]
    plus, minus = int((signs > 0).sum()), int((signs < 0).sum())
    runs = int(np.count_nonzero(np.diff(signs))) + bool(signs.size)
    return {
        "chi_square": chi_square,
        "degrees_of_freedom": freedom,
        "chi_square_p": float(scipy.special.chdtrc(freedom, chi_square)) if freedom else math.nan,
        "positive_signs": plus,
        "signs_p": min(1.0, 2 * float(scipy.special.bdtr(min(plus, minus), plus + minus, 0.5))),
        "runs": runs,
        "runs_p": _runs_probability(runs, plus, minus) if signs.size <= 2000 else math.nan,
    }
