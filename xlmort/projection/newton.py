"""Maximum likelihood for every model: joint Newton steps under linear constraints."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
import scipy

from xlmort import limits
from xlmort.arrays import Array
from xlmort.errors import InputError
from xlmort.life.likelihood import deviances
from xlmort.projection.model import inverse_link

# Parameters by name: a, b0 and gamma, and b1, k1, b2, k2 and so on.
Parameters = dict[str, Array]


class Constraint(NamedTuple):
    """`weights @ parameters[name]` stays what it is at the start."""

    name: str
    weights: Array


@dataclass(frozen=True, eq=False)
class Cells:
    """The weighted cells as flat arrays. `exposure` is initial exposure under the logit link."""

    age: Array
    year: Array
    cohort: Array
    deaths: Array
    exposure: Array
    weight: Array
    logit: bool

    def index(self, name: str) -> Array:
        return self.cohort if name == "gamma" else self.year if name[0] == "k" else self.age

    def predictor(self, parameters: Parameters) -> Array:
        total: Array = parameters["a"][self.age]
        for name, values in parameters.items():
            if name[0] == "b":
                other = _partner(name)
                total = total + values[self.age] * parameters[other][self.index(other)]
        return total

    def deviance(self, predictor: Array) -> float:
        expected = self.exposure * inverse_link(predictor, self.logit)
        lives = self.exposure if self.logit else None
        return float((self.weight * deviances(self.deaths, expected, lives)).sum())


def _partner(name: str) -> str:
    """The parameter that `name` multiplies."""
    special = {"b0": "gamma", "gamma": "b0"}
    return special.get(name) or ("k" if name[0] == "b" else "b") + name[1:]


class _System:
    """The Newton equations in the `free` parameters."""

    def __init__(
        self, cells: Cells, parameters: Parameters, free: list[str], constraints: list[Constraint]
    ) -> None:
        self.cells, self.free = cells, free
        ends = np.cumsum([len(parameters[name]) for name in free])
        self.size = int(ends[-1])
        limits.at_most("Parameters", self.size, limits.MODEL_PARAMETERS, "Fit fewer years.")
        self.place = {n: slice(e - len(parameters[n]), e) for n, e in zip(free, ends, strict=True)}
        self.row = {name: self.place[name].start + cells.index(name) for name in free}
        constraints = [constraint for constraint in constraints if constraint.name in free]
        self.constraints = np.zeros((len(constraints), self.size))
        for line, (name, weights) in zip(self.constraints, constraints, strict=True):
            line[self.place[name]] = weights

    def step(
        self, parameters: Parameters, score: Array, curvature: Array, exact: bool, ridge: float = 0
    ) -> tuple[Parameters, float] | None:
        """The step and the fall in deviance that it predicts, or None if there is no peak.

        Fisher's information is used unless `exact` asks for the full second derivative.
        """
        cells, size = self.cells, self.size
        slope = {
            name: 1.0 if name == "a" else parameters[_partner(name)][cells.index(_partner(name))]
            for name in self.free
        }
        gradient = sum(np.bincount(self.row[n], score * slope[n], size) for n in self.free)
        upper, diagonal = np.zeros((size, size)), np.zeros(size)
        for one, other in combinations_with_replacement(self.free, 2):
            terms = curvature * slope[one] * slope[other]
            if exact and one != "a" and other == _partner(one):
                terms = terms - score
            if one == other:
                diagonal += np.bincount(self.row[one], terms, size)
            elif cells.index(one) is cells.index(other):
                block = upper[self.place[one], self.place[other]]
                np.fill_diagonal(block, np.bincount(cells.index(one), terms, len(block)))
            else:  # any two of age, year and cohort pick out one cell
                upper[self.row[one], self.row[other]] = terms
        scale = 1 / np.sqrt(np.maximum(diagonal, 1e-12 * diagonal.max()))
        upper *= scale
        upper *= scale[:, None]
        np.fill_diagonal(upper, 1 + ridge)
        bound = np.linalg.qr((self.constraints * scale).T)[0] if len(self.constraints) else None
        lower = upper.T
        if bound is not None:
            # NumPy and SciPy each have a BLAS, whose threads slow each other: use SciPy's alone.
            lower = scipy.linalg.blas.dsyrk(10, bound, 1, lower, lower=True, overwrite_c=True)
        factor, failed = scipy.linalg.lapack.dpotrf(lower, lower=True, overwrite_a=True)
        if failed or not factor.diagonal().min() > 1e-6:
            return None
        right = (gradient * scale)[:, None]
        right = right if bound is None else np.hstack([right, bound])
        solved = scipy.linalg.lapack.dpotrs(factor, right, lower=True)[0]
        move = solved[:, 0]
        if bound is not None:
            pull = solved[:, 1:]
            move = move - pull @ np.linalg.solve(bound.T @ pull, bound.T @ move)
        move = move * scale
        return {name: move[self.place[name]] for name in self.free}, float(move @ gradient)

    def derivatives(self, predictor: Array) -> tuple[Array, Array]:
        cells = self.cells
        rate = inverse_link(predictor, cells.logit)
        expected = cells.exposure * rate
        variance = expected * (1 - rate) if cells.logit else expected
        return cells.weight * (cells.deaths - expected), cells.weight * variance


def _moved(parameters: Parameters, move: Parameters, length: float = 1.0) -> Parameters:
    return parameters | {name: parameters[name] + length * step for name, step in move.items()}


def linear_start(
    cells: Cells, zeros: Parameters, free: list[str], constraints: list[Constraint]
) -> Parameters:
    """Weighted least squares on the observed predictor, for a model that is linear."""
    deaths = cells.deaths + 0.5
    rest = cells.exposure - cells.deaths + 0.5 if cells.logit else cells.exposure
    weight = cells.weight * deaths
    system = _System(cells, zeros, free, constraints)
    step = system.step(zeros, weight * np.log(deaths / rest), weight, exact=False)
    if step is None:
        raise InputError(
            "These cells cannot tell the model's parameters apart. "
            "Use more ages and years, clip fewer cohorts, or choose a simpler model."
        )
    return _moved(zeros, step[0])


def maximise(
    cells: Cells,
    parameters: Parameters,
    free: list[str],
    constraints: list[Constraint],
    steps: int,
    drifting: Callable[[Parameters], bool] | None,
) -> tuple[Parameters, bool]:
    """Converged means that a full Newton step at a true peak no longer moves any parameter."""
    system = _System(cells, parameters, free, constraints)
    linear_names = [name for name in free if name[0] != "b"]
    linear = _System(cells, parameters, linear_names, constraints) if linear_names != free else None
    predictor = cells.predictor(parameters)
    deviance = cells.deviance(predictor)
    for _ in range(steps):
        derivatives = system.derivatives(predictor)
        step = system.step(parameters, *derivatives, exact=True)
        if step and step[1] < 1e-6 and _negligible(step[0], parameters):
            return _moved(parameters, step[0]), True
        step = step or system.step(parameters, *derivatives, exact=False, ridge=1e-9)
        if step is None:
            break
        for length in 0.5 ** np.arange(30):
            trial = _moved(parameters, step[0], length)
            predictor = cells.predictor(trial)
            reached = cells.deviance(predictor)
            if linear and deviance < reached < np.inf:
                # The valley curves, so a good step can land on its wall: slide back down first.
                slide = linear.step(trial, *linear.derivatives(predictor), exact=False, ridge=1e-12)
                if slide:
                    trial = _moved(trial, slide[0])
                    predictor = cells.predictor(trial)
                    reached = cells.deviance(predictor)
            if reached <= deviance + 1e-10 * (deviance + 100):
                break
        else:
            break
        parameters, deviance = trial, reached
        if drifting and drifting(parameters):
            break
    return parameters, False


def _negligible(move: Parameters, parameters: Parameters) -> bool:
    return all(
        np.abs(step).max() < 1e-5 * (np.abs(parameters[name]).max() + 1e-3)
        for name, step in move.items()
    )
