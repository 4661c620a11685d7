"""Any law fitted to deaths and exposures, and Makeham's to given rates."""

from dataclasses import dataclass

import numpy as np
import scipy

from xlmort import limits
from xlmort.arrays import Array, within
from xlmort.errors import InputError, NumericError, choice
from xlmort.laws import makeham
from xlmort.laws.formulas import FORMULAS, Formula, formula_named
from xlmort.laws.graduation import graduation_tests
from xlmort.laws.law import Tail, make_law
from xlmort.life.bands import Bands, listing
from xlmort.life.bases import Life
from xlmort.life.likelihood import (
    deviance_residuals,
    deviances,
    information_criteria,
    log_likelihood,
)
from xlmort.life.rates import to_m

METHODS = ("poisson", "weighted", "unweighted")


@dataclass(frozen=True, eq=False)
class LawFit:
    """`observed` and `fitted` are rates at `ages`, the exact ages at which μ was compared."""

    formula: Formula
    method: str
    parameters: dict[str, float]
    standard_errors: dict[str, float]
    statistics: dict[str, float]
    converged: bool
    on_bound: tuple[str, ...]
    ages: Array
    observed: Array
    fitted: Array
    tail: Tail | None = None
    notes: tuple[str, ...] = ()

    @property
    def law(self) -> Life:
        """The fitted law as a basis."""
        if not self.converged:
            raise NumericError(
                f"The {self.formula.name} fit did not converge, so it is no basis. "
                "Try a law with fewer parameters, or more ages."
            )
        return make_law(self.formula.name, self.parameters, self.tail)


def _enough(formula: Formula, ages: Array) -> None:
    count = len(np.unique(ages))
    if count < len(formula.parameters):
        raise InputError(
            f"The {formula.name} law has {len(formula.parameters)} parameters, but only {count} "
            "different ages have data. Give more ages."
        )


def _one_makeham(fits: makeham.MakehamFits) -> tuple[Array, bool, tuple[str, ...]]:
    if not fits.rises[0]:
        raise NumericError(
            "The rates do not rise with age, so Makeham's law does not fit them. "
            "Leave out childhood, or check that ages and rates are in the same order."
        )
    bounds = ("a",) * bool(fits.a_on_bound[0]) + ("c",) * bool(fits.c_on_bound[0])
    return np.array([fits.a[0], fits.b[0], fits.c[0]]), bool(fits.converged[0]), bounds


def _bound_notes(on_bound: tuple[str, ...], converged: bool) -> list[str]:
    notes = [] if converged else ["The fit did NOT converge: do not use its parameters."]
    if on_bound:
        notes.append(
            f"On a bound: {', '.join(on_bound)}. The data do not determine a value inside the "
            "range; a simpler law or other ages may suit them better."
        )
    return notes


def _outside_tail(ages: Array, tail: Tail | None) -> tuple[Array, list[str]]:
    if not tail or (ages <= tail.age).all():
        return np.ones(len(ages), dtype=bool), []
    return ages <= tail.age, [
        f"Ages above {tail.age:g} follow the tail, and took no part in the fit."
    ]


def fit_makeham(
    ages: Array,
    rates: Array,
    weights: Array | None = None,
    tail: tuple[float, float] | None = None,
    bound: str = "a",
) -> LawFit:
    """Least squares on `rates`, which are μ at exactly `ages`. A tail is (age, slope)."""
    formula, tail = FORMULAS["makeham"], Tail.of(*tail) if tail else None
    ages = np.atleast_1d(within("An age", ages, 0, limits.AGE))
    rates = np.atleast_1d(within("A rate", rates, 0, 50, "Give μ, not deaths or per mille."))
    given = np.ones(len(ages)) if weights is None else within("A weight", weights, 0, 1e100)
    if not ages.shape == rates.shape == np.shape(given):
        raise InputError(
            f"There are {len(ages)} ages, {len(rates)} rates and {np.size(given)} weights. "
            "Give one of each for every age."
        )
    keep, notes = _outside_tail(ages, tail)
    keep &= given > 0
    ages, rates, given = ages[keep], rates[keep], given[keep]
    _enough(formula, ages)
    values, converged, on_bound = _one_makeham(makeham.by_least_squares(ages, rates, given, bound))
    fitted = formula.rate(ages, *values)
    return LawFit(
        formula,
        "unweighted" if weights is None else "weighted",
        dict(zip(formula.names, values.tolist(), strict=True)),
        {},
        {"sum_of_squares": float(given @ (rates - fitted) ** 2), "observations": len(ages)},
        converged,
        on_bound,
        ages,
        rates,
        fitted,
        tail,
        (*notes, *_bound_notes(on_bound, converged)),
    )


def central_rates(formula: Formula, middles: Array, values: Array) -> Array:
    """The rate that a year of age shows: μ at its middle, or -ln(1 - q) at its start."""
    if formula.gives_q:
        return np.asarray(to_m(np.minimum(formula.rate(middles - 0.5, *values), 1 - 1e-16)))
    return np.asarray(formula.rate(middles, *values))


def _search(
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


def _standard_errors(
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


def _usable(ages: Bands, deaths: Array, exposure: Array) -> tuple[Array, list[str]]:
    keep = (exposure > 0) & (deaths >= 0)
    notes = []
    if not keep.all():
        notes.append(
            f"Ages with no exposure or no count are left out: {listing(ages[~keep].labels)}."
        )
    if ages.is_open and keep[-1]:
        keep[-1] = False
        notes.append(f"The open age group {ages.labels[-1]} has no middle, and is left out.")
    return keep, notes


def fit_law(
    law: str,
    ages: Bands | Array,
    deaths: Array,
    exposure: Array,
    method: str = "poisson",
    tail: tuple[float, float] | None = None,
    bound: str = "a",
) -> LawFit:
    """Fit a law to deaths and central exposure by age last birthday, with μ at mid-age."""
    formula, method = formula_named(law), choice("method", method, METHODS)
    tail = Tail.of(*tail) if tail else None
    if not isinstance(ages, Bands):
        ages = Bands(np.atleast_1d(within("An age", ages, 0, limits.AGE)), np.ones(np.size(ages)))
    deaths, exposure = np.asarray(deaths, dtype=float), np.asarray(exposure, dtype=float)
    if not ages.starts.shape == deaths.shape == exposure.shape:
        raise InputError(
            f"There are {len(ages)} ages, {deaths.size} deaths and {exposure.size} exposures. "
            "Give one of each for every age."
        )
    within("A number of deaths", deaths[~np.isnan(deaths)], 0, 1e18)
    within("An exposure", exposure[~np.isnan(exposure)], 0, 1e18)
    keep, notes = _usable(ages, deaths, exposure)
    below_tail, tail_notes = _outside_tail(ages.centres + 0.5, tail)
    keep = np.flatnonzero(keep & below_tail)
    keep = keep[np.argsort(ages.starts[keep], kind="stable")]
    middles, deaths, exposure = ages.centres[keep] + 0.5, deaths[keep], exposure[keep]
    _enough(formula, middles)
    if not deaths.any():
        raise InputError("There are no deaths at these ages, so there is nothing to fit.")
    if deaths.sum() > exposure.sum() and middles[0] < 100:
        raise InputError("The deaths exceed the exposure. They seem to be swapped: check them.")

    observed = deaths / exposure
    weights = None if method == "poisson" else np.ones(len(middles))
    if method == "weighted":
        reference = observed
        if not deaths.all():
            pilot = fit_law(law, ages[keep], deaths, exposure, bound=bound).fitted
            reference = np.where(deaths > 0, observed, pilot)
            notes.append("At ages without deaths, the weight uses the Poisson fit's rate.")
        weights = exposure / reference
    if formula.name != "makeham":
        values, converged, on_bound = _search(formula, middles, deaths, exposure, weights)
    elif weights is None:
        values, converged, on_bound = _one_makeham(
            makeham.by_likelihood(middles, deaths, exposure, bound)
        )
    else:
        values, converged, on_bound = _one_makeham(
            makeham.by_least_squares(middles, observed, weights, bound)
        )

    fitted = central_rates(formula, middles, values)
    free = np.array([name not in on_bound for name in formula.names])
    errors = _standard_errors(formula, middles, exposure, weights, values, free)
    if np.isnan(errors[free]).any():
        notes.append("The data cannot tell some parameters apart, so there are no standard errors.")
    expected = exposure * fitted
    loglik = log_likelihood(deaths, expected)
    statistics = {
        "deviance": float(deviances(deaths, expected).sum()),
        "log_likelihood": loglik,
        **information_criteria(loglik, len(values), len(middles)),
        "observations": len(middles),
        **graduation_tests(deaths, expected, len(values)),
    }
    if weights is not None:
        statistics["sum_of_squares"] = float(weights @ (observed - fitted) ** 2)
    return LawFit(
        formula,
        method,
        dict(zip(formula.names, values.tolist(), strict=True)),
        dict(zip(formula.names, errors.tolist(), strict=True)),
        statistics,
        converged,
        on_bound,
        middles,
        observed,
        fitted,
        tail,
        (*notes, *tail_notes, *_bound_notes(on_bound, converged)),
    )
