"""The best parameters of any law, and their standard errors."""

import numpy as np
import scipy

from xlmort.arrays import Array
from xlmort.laws import makeham
from xlmort.laws.formulas import Formula
from xlmort.life.likelihood import deviance_residuals
from xlmort.life.rates import to_m


def central_rates(formula: Formula, middles: Array, values: Array) -> Array:
    """The rate that a year of age shows: μ at its middle, or -ln(1 - q) at its start."""
    if formula.gives_q:
        return np.asarray(to_m(np.minimum(formula.rate(middles - 0.5, *values), 1 - 1e-16)))
    return np.asarray(formula.rate(middles, *values))


def search(
    formula: Formula, ages: Array, deaths: Array, exposure: Array, weights: Array | None
) -> tuple[Array, bool, tuple[str, ...]]:
    """The best of several local searches in the logarithms of the parameters."""
    bounds = [(p.low, p.high) for p in formula.parameters]
    if formula.name == "de-moivre":
        bounds = [(ages.max() + 1e-3, bounds[0][1])]
    low, high = np.log(bounds).T
    observed = deaths / exposure
    scale = 1.0 if weights is None else np.sqrt(weights / (weights @ observed**2))

    def residuals(logs: Array) -> Array:
        rates = np.minimum(central_rates(formula, ages, np.exp(logs)), 1e30)
        if weights is None:
            return deviance_residuals(deaths, exposure * rates)
        return np.asarray(1e3 * scale * (observed - rates))

    def descend(logs: Array, steps: int, tolerance: float) -> "scipy.optimize.OptimizeResult":
        return scipy.optimize.least_squares(
            residuals,
            np.clip(logs, low + 1e-6, high - 1e-6),
            bounds=(low, high),
            max_nfev=steps,
            ftol=tolerance,
            xtol=tolerance,
            gtol=1e-12,
        )

    adult = ages >= 30 if deaths[ages >= 30].any() and (ages >= 30).sum() > 5 else ages >= 0
    rough = makeham.by_likelihood(ages[adult], deaths[adult], exposure[adult])
    guide = (max(rough.a[0], 1e-5), rough.b[0], rough.c[0]) if rough.rises[0] else (1e-3, 1e-5, 0.1)
    trials = [descend(np.log(start), 80, 1e-7) for start in formula.starts(*guide)]
    finalists = sorted(trials, key=lambda trial: trial.cost)[:3]
    best = min((descend(trial.x, 3000, 1e-13) for trial in finalists), key=lambda t: t.cost)

    # In logarithms a search only creeps towards a bound, so each bound is tried outright.
    logs, on_bound = best.x, []
    for place, name in enumerate(formula.names):
        for edge in (low, high):
            moved = np.where(np.arange(len(logs)) == place, edge, logs)
            near = abs(logs[place] - edge[place]) < 1e-4
            if near or (residuals(moved) ** 2).sum() / 2 <= best.cost * (1 + 1e-9):
                logs = moved
                on_bound.append(name)
                break
    return np.exp(logs), bool(best.success), tuple(on_bound)


def standard_errors(
    formula: Formula,
    ages: Array,
    exposure: Array,
    weights: Array | None,
    values: Array,
    free: Array,
) -> Array:
    """From Poisson deaths, by the sandwich formula; for the likelihood it is Fisher's."""
    errors = np.full(len(values), np.nan)
    rates = np.maximum(central_rates(formula, ages, values), 1e-300)
    steps = np.diag(values * 1e-6)[free]
    if not len(steps):
        return errors
    slopes = np.array(
        [
            central_rates(formula, ages, values + step)
            - central_rates(formula, ages, values - step)
            for step in steps
        ]
    )
    root = np.sqrt(exposure / rates if weights is None else weights)
    design = slopes.T * root[:, None] / 2e-6
    if np.isfinite(design).all() and np.linalg.cond(design) < 1e10:
        influence = np.linalg.pinv(design) * root
        errors[free] = np.abs(values[free]) * np.sqrt(influence**2 @ (rates / exposure))
    return errors
