"""Mortality by group, from individual records."""

import datetime
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from xlmort.arrays import Array, ratio, within
from xlmort.errors import InputError, NumericError, choice
from xlmort.laws.fitting import METHODS
from xlmort.life.bands import Span
from xlmort.life.bases import Basis, Surface
from xlmort.life.expectancy import force_of_mortality
from xlmort.readers.bases import read_bases
from xlmort.readers.grids import sex_named
from xlmort.readers.lives import read_lives, subset
from xlmort.readers.sources import Inputs
from xlmort.settings import setting
from xlmort.studies.group_bootstrap import GroupFit
from xlmort.studies.grouping import Grouped, grouped
from xlmort.studies.result import Result
from xlmort.studies.runner import Runner, check_simulations

CHUNK = 250
_FEWEST_DEATHS = 5
_MOST_FAILURES = 0.05


@dataclass(frozen=True)
class Settings:
    by: str | None = setting(
        None, "The column that forms the groups: a category, or a number such as income."
    )
    quantiles: int | None = setting(
        None, "How many groups to cut a number into; 4 if it has many values."
    )
    sex: str = setting("both", "female, male, or both side by side.")
    pool_sexes: bool = setting(False, "Study men and women as one.")
    ages: Span | None = setting(None, "The ages to fit, such as 60-95.")
    start: datetime.date | None = setting(None, "The first day of observation.")
    end: datetime.date | None = setting(None, "The day that observation ended.")
    died: str | None = setting(None, "The status that means a death, if it is not recognised.")
    sum_at_risk: str | None = setting(None, "A column of sums at risk, to count in place of lives.")
    method: str = setting("poisson", "poisson, weighted or unweighted.")
    bound: str = setting("a", "Makeham's constant: a (a >= 0) or a+b (a + b > 0).")
    expectancy_ages: tuple[int, ...] = setting(
        (0, 30, 65), "The ages at which life expectancy is shown."
    )
    basis: str | None = setting(
        None, "The basis for actual against expected; else each sex's own fit."
    )
    level: float = setting(0.95, "The confidence level.")
    simulations: int = setting(1000, "Bootstrap samples.")
    seed: int = setting(1, "The seed of the random numbers.")


class _Group(NamedTuple):
    keys: dict[str, str]
    estimate: Array
    draws: Array


def _group_fit(data: Grouped, rows: Array, settings: Settings, whole: Array | None) -> GroupFit:
    spells, weight = data.spells[rows], data.weight[rows]
    deaths, exposure = spells.counts(weight)
    ages = np.flatnonzero(exposure > 0)
    size = spells.counts(weight**2)[1][ages] / exposure[ages]
    wanted = np.unique(within("An expectancy age", settings.expectancy_ages or (0,), 0, 110))
    method = "poisson" if whole is None else choice("method", settings.method, METHODS)
    reference = np.ones(len(ages)) if whole is None else _force(whole, ages + 0.5)
    return GroupFit(
        ages,
        deaths[ages],
        exposure[ages],
        np.maximum(size, 1e-9),
        reference,
        method,
        settings.bound,
        wanted,
    )


def _force(estimate: Array, ages: Array) -> Array:
    return np.asarray(estimate[0] + estimate[1] * np.exp(estimate[2] * ages))


def _estimate(fit: GroupFit, deaths: int) -> Array:
    if deaths < _FEWEST_DEATHS or len(fit.ages) < 4:
        return np.full(3 + len(fit.expectancy_ages), np.nan)
    return fit.estimate()


def _expected(data: Grouped, rows: Array, basis: Basis | None, whole: Array) -> Array:
    """Expected deaths in each piece of a spell, with μ at the middle of its year of age."""
    spells = data.spells[rows]
    middles, years = np.floor(spells.entry) + 0.5, None
    if isinstance(basis, Surface):
        if data.born is None:
            raise InputError("A basis by year needs dates in the records. Use one without years.")
        years = np.floor(data.born[rows] + (spells.entry + spells.exit) / 2)
    force = _force(whole, middles) if basis is None else force_of_mortality(basis, middles, years)
    return np.asarray(force * (spells.exit - spells.entry))


def _experience_row(data: Grouped, rows: Array, expected: Array, z: float) -> dict[str, Any]:
    spells, weight = data.spells[rows], data.weight[rows]
    actual, total = weight @ spells.died, weight @ expected
    spread = ratio(np.sqrt(weight**2 @ spells.died), total)[()]
    share = ratio(actual, total)[()]
    row = {"deaths": int(spells.died.sum()), "exposure": (spells.exit - spells.entry).sum()}
    return row | {
        "actual": actual,
        "expected": total,
        "actual_to_expected": share,
        "lower": max(share - z * spread, 0),
        "upper": share + z * spread,
    }


def _estimates(groups: list[_Group], ages: Array, level: float) -> dict[str, pd.DataFrame]:
    z, points = scipy.special.ndtri((1 + level) / 2), [(1 - level) / 2, (1 + level) / 2]
    expectancies, parameters, differences = [], [], []
    for keys, estimate, draws in groups:
        mean, sd = np.nanmean(draws, axis=0), np.nanstd(draws, axis=0, ddof=1)
        lower, upper = np.nanquantile(draws[:, 3:], points, axis=0)
        columns = {
            "age": ages.astype(int),
            "life_expectancy": estimate[3:],
            "mean": mean[3:],
            "sd": sd[3:],
        }
        columns |= {"normal_lower": (mean - z * sd)[3:], "normal_upper": (mean + z * sd)[3:]}
        expectancies.append(pd.DataFrame(keys | columns | {"lower": lower, "upper": upper}))
        links = (
            pd.DataFrame(draws[:, :3], columns=[f"correlation_{p}" for p in "abc"])
            .corr()
            .reset_index(drop=True)
        )
        columns = {
            "parameter": list("abc"),
            "estimate": estimate[:3],
            "mean": mean[:3],
            "sd": sd[:3],
        }
        parameters.append(pd.DataFrame(keys | columns).join(links))
    for first, second in combinations(groups, 2):
        if (
            first.keys["sex"] == second.keys["sex"]
            or first.keys["group"] == second.keys["group"] == "all"
        ):
            gap, gaps = (second.estimate - first.estimate)[3:], (second.draws - first.draws)[:, 3:]
            sd, (lower, upper) = (
                np.nanstd(gaps, axis=0, ddof=1),
                np.nanquantile(gaps, points, axis=0),
            )
            by = "group" if first.keys["sex"] == second.keys["sex"] else "sex"
            keys = {
                "sex": first.keys["sex"] if by == "group" else "both",
                "group": second.keys[by],
                "against": first.keys[by],
            }
            # The normal test alone is too eager where the samples are skewed.
            crossed = np.minimum((gaps <= 0).mean(axis=0), (gaps >= 0).mean(axis=0))
            chance = np.minimum(
                2 * np.maximum(scipy.special.ndtr(-np.abs(ratio(gap, sd))), crossed), 1
            )
            columns = {
                "age": ages.astype(int),
                "difference": gap,
                "sd": sd,
                "lower": lower,
                "upper": upper,
            }
            differences.append(
                pd.DataFrame(
                    keys | columns | {"p_value": chance, "significant": chance < 1 - level}
                )
            )
    parts = {"expectancies": expectancies, "differences": differences, "parameters": parameters}
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items() if tables}


def _data(inputs: Inputs, settings: Settings) -> Grouped:
    if len(inputs.sources) != 1:
        raise InputError("The group study takes one file of individual records. Join them first.")
    lives = inputs.sources[0].one(
        lambda s: read_lives(s, inputs.options, settings.start, settings.end, settings.died),
        "records",
    )
    inputs.note(*lives.records.notes)
    sex = sex_named(settings.sex)
    if sex != "both" and "sex" in lives.records:
        lives = subset(lives, lives.sex == sex)
    elif "sex" not in lives.records:
        lives = lives._replace(sex=np.full(len(lives.sex), sex, dtype=object))
    return grouped(lives, inputs, settings.by, settings.quantiles, settings.sum_at_risk)


def run(inputs: Inputs, settings: Settings, runner: Runner) -> Result:
    check_simulations(settings.simulations, settings.seed)
    level = within("level", settings.level, 0.5, 0.9999, "Write 95% as 0.95.")
    data, bases = (
        _data(inputs, settings),
        read_bases(settings.basis, inputs) if settings.basis else (None, None),
    )
    in_ages = (settings.ages or Span()).holds(np.floor(data.spells.entry))
    sexes = np.full(len(data.sex), "both", dtype=object) if settings.pool_sexes else data.sex
    rows, rates, groups, notes = [], [], [], []
    expected = np.zeros(len(sexes))
    for sex in sorted(set(sexes[in_ages]), reverse=True):
        everyone = in_ages & (sexes == sex)
        whole_fit = _group_fit(data, everyone, settings, None)
        whole = _estimate(whole_fit, data.spells.died[everyone].sum())
        if np.isnan(whole).any():
            notes.append(
                f"No Makeham law fits the {sex} lives: too few deaths, or no rise with age."
            )
        for own, basis in zip((data.sex != "female", data.sex == "female"), bases, strict=True):
            if (own & everyone).any():
                expected[own & everyone] = _expected(data, own & everyone, basis, whole)
        for name in sorted(set(data.group[everyone])):
            members, keys = everyone & (data.group == name), {"sex": sex, "group": name}
            rows.append(
                keys
                | _experience_row(
                    data, members, expected[members], scipy.special.ndtri((1 + level) / 2)
                )
            )
            fit = _group_fit(data, members, settings, None if np.isnan(whole).any() else whole)
            estimate = _estimate(fit, rows[-1]["deaths"])
            columns = {
                "series": f"{sex}, {name}",
                "age": fit.ages,
                "deaths": fit.deaths,
                "exposure": fit.exposure,
            }
            rates.append(
                pd.DataFrame(
                    keys
                    | columns
                    | {
                        "observed": fit.deaths / fit.exposure,
                        "fitted": _force(estimate, fit.ages + 0.5),
                    }
                )
            )
            if np.isfinite(estimate).all():
                draws = runner.simulate(
                    f"Resampling {sex}, {name}",
                    fit.resample,
                    settings.simulations,
                    [settings.seed, len(rows)],
                    CHUNK,
                )
                failed = np.isnan(draws[:, 0]).mean()
                notes += [f"{sex}, {name}: {failed:.1%} of the samples fit no Makeham law."] * bool(
                    failed
                )
                if failed <= _MOST_FAILURES:
                    groups.append(_Group(keys, estimate, draws))
                    continue
            notes.append(
                f"{sex}, {name} has too few deaths, or too weak a rise with age, for a life "
                "expectancy."
            )
    if not groups:
        raise NumericError(
            "No group has enough deaths for Makeham's law. "
            "Use fewer groups, more ages or --pool-sexes."
        )
    table, by_age = pd.DataFrame(rows), pd.concat(rates, ignore_index=True)
    tables = _estimates(groups, whole_fit.expectancy_ages, level)
    youngest = by_age["age"].min()
    for name in {"expectancies", "differences"} & set(tables):
        tables[name]["extrapolated"] = tables[name]["age"] < youngest
    if whole_fit.expectancy_ages[0] < youngest:
        notes.append(
            f"The data start at age {youngest}: a life expectancy below it rests on the law alone."
        )
    notes.append(
        "Expected deaths are on "
        f"{settings.basis or 'the Makeham fit to all the groups of each sex'}."
    )
    summary = {
        "deaths": table["deaths"].sum(),
        "exposure": table["exposure"].sum(),
        "by": settings.by or "none",
    }
    summary |= {"groups": len(table), "counted": settings.sum_at_risk or "lives", "level": level}
    summary |= {
        "age": int(whole_fit.expectancy_ages[-1]),
        "simulations": settings.simulations,
        "seed": settings.seed,
    }
    shown = tables["expectancies"][lambda table: table["age"] == summary["age"]]
    bars = shown.assign(
        label=shown["sex"] + ", " + shown["group"],
        below=shown["life_expectancy"] - shown["lower"],
        above=shown["upper"] - shown["life_expectancy"],
    )
    result = Result(
        "groups",
        summary,
        {"groups": table, **tables, "rates": by_age.drop(columns="series")},
        notes,
    )
    return replace(
        result, headlines=2 + ("differences" in tables), workings={"bars": bars, "curves": by_age}
    )
