"""Life annuities of 1 a year, on one life or two."""

import math
from functools import partial

import numpy as np

from xlmort import limits
from xlmort.arrays import Array, Numbers, greater, largest, smallest, whole, within
from xlmort.errors import InputError, NumericError, choice
from xlmort.life.bases import Basis
from xlmort.life.lives import STATUSES, Couple, Single, Status, for_each, last_time, quadrature
from xlmort.valuation.interest import Interest, check_rate, checked, corners, discount, spot

TIMINGS = ("advance", "arrears", "continuous")
_TIMING_WORDS = {"due": "advance", "in advance": "advance", "in arrears": "arrears"}


def duration(name: str, years: Numbers | None) -> Numbers:
    """A checked number of years; left out, it means for life."""
    return math.inf if years is None else within(name, years, 0, limits.LIFETIME)


def instalments(length: Numbers, per_year: int) -> Array:
    """The starts of the periods that cover the longest `length`, counted from 0."""
    return np.arange(max(math.ceil(largest(length) * per_year - 1e-9), 1)) / per_year


def check_finite(status: Status, interest: Interest, growth: Numbers, end: Numbers) -> None:
    """Refuse a sum that grows faster than people die: cutting it off would give any answer."""
    if smallest(spot(interest, end) - growth) >= 0:
        return
    at_horizon = end >= status.horizon()
    with np.errstate(over="ignore", invalid="ignore"):
        left = status.alive(end, exact=True) * discount(interest, end, growth)
    if np.any(at_horizon & ~(left < 1e-9)):
        raise NumericError(
            "Payments grow faster than interest and mortality reduce them, so the value has no "
            "limit. Check interest and growth, or give a term."
        )


def annuity_value(
    status: Status,
    interest: Interest,
    term: Numbers,
    defer: Numbers,
    growth: Numbers,
    guarantee: Numbers,
    per_year: int,
    timing: str,
) -> Numbers:
    stop = defer + term
    end = last_time(status, stop)
    check_finite(status, interest, growth, end)
    guaranteed = largest(guarantee) > 0
    if guaranteed:
        end = np.maximum(end, np.minimum(defer + guarantee, stop))
    if timing == "continuous":
        knots = status.knots(largest(end)) + corners(interest)
        if guaranteed:
            knots += [defer + guarantee, defer + np.arange(0, largest(guarantee), 5.0)]
        times, amounts = quadrature(knots, defer, greater(end, defer))
        since = times - defer
    else:
        since = instalments(end - defer, per_year)
        # A term that ends within a period pays that part of the instalment.
        amounts = np.minimum(np.maximum(term - since, 0), 1 / per_year)
        times = np.minimum(defer + since + (timing == "arrears") / per_year, stop)
    alive = status.alive(times, timing == "continuous")
    if guaranteed:
        at_start = status.alive(defer, timing == "continuous")
        alive = np.where(since < guarantee - 1e-9, at_start, alive)
    return np.vecdot(amounts * alive, discount(interest, times, growth))


def _annuities(
    people: list[tuple[Basis, Numbers]],
    status: str | None,
    interest: Interest,
    term: Numbers | None,
    defer: Numbers,
    per_year: int,
    timing: str,
    growth: Numbers,
    year: Numbers | None,
    guarantee: Numbers,
) -> Numbers:
    per_year = whole("per_year", per_year, 1, limits.PER_YEAR)
    timing = choice("timing", _TIMING_WORDS.get(timing.lower(), timing), TIMINGS)
    return for_each(
        annuity_value if status is None else partial(_on_couple, status),
        people,
        year,
        8 if timing == "continuous" else per_year,
        interest=checked(interest),
        term=duration("term", term),
        defer=duration("defer", defer),
        growth=check_rate("growth", growth),
        guarantee=within("guarantee", guarantee, 0, limits.AGE),
        per_year=per_year,
        timing=timing,
    )


def _on_couple(status: str, first: Single, second: Single, **terms: Numbers) -> Numbers:
    return annuity_value(Couple(first, second, status), **terms)


def annuity(
    basis: Basis,
    age: Numbers,
    interest: Interest,
    term: Numbers | None = None,
    defer: Numbers = 0.0,
    per_year: int = 1,
    timing: str = "advance",
    growth: Numbers = 0.0,
    year: Numbers | None = None,
    guarantee: Numbers = 0.0,
) -> Numbers:
    """The value of 1 a year while alive, for `term` years after `defer` years.

    A payment at time t is (1 + growth)^t, counted from now. The first `guarantee` years are
    paid to anyone who lives to the start.
    """
    return _annuities(
        [(basis, age)], None, interest, term, defer, per_year, timing, growth, year, guarantee
    )


def joint_annuity(
    basis: Basis,
    age: Numbers,
    second_basis: Basis,
    second_age: Numbers,
    interest: Interest,
    status: str = "joint",
    term: Numbers | None = None,
    defer: Numbers = 0.0,
    per_year: int = 1,
    timing: str = "advance",
    growth: Numbers = 0.0,
    year: Numbers | None = None,
    guarantee: Numbers = 0.0,
) -> Numbers:
    """As `annuity`, while both live, while either does, or to the second after the first dies."""
    status = choice("status", status, STATUSES)
    if status == "reversionary" and largest(guarantee) > 0:
        raise InputError("A reversionary annuity has no fixed start to guarantee from. Omit it.")
    people = [(basis, age), (second_basis, second_age)]
    return _annuities(
        people, status, interest, term, defer, per_year, timing, growth, year, guarantee
    )
