"""The valuation of a fund."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import ratio, within
from xlmort.errors import InputError
from xlmort.life.bases import Basis
from xlmort.readers.bases import read_bases
from xlmort.readers.members import read_members
from xlmort.readers.sources import Inputs, Source
from xlmort.settings import setting
from xlmort.studies.audit import audit_trail
from xlmort.studies.result import Result
from xlmort.studies.runner import Runner
from xlmort.studies.shared_settings import FundSettings
from xlmort.valuation.fund import Assumptions, Fund
from xlmort.valuation.fund_tables import member_table, payment_table, totals, yearly_table
from xlmort.valuation.interest import Curve, discount, shifted

POINT = 0.01
LIGHTER_MORTALITY = 0.8  # Solvency II's longevity shock
# Each scenario's name, its shifts of interest and of indexation, and its payments.
_SCENARIOS = (
    ("base", 0, 0, "total"),
    ("interest +1 point", POINT, 0, "total"),
    ("interest -1 point", -POINT, 0, "total"),
    ("indexation +1 point", 0, POINT, "total"),
    ("indexation -1 point", 0, -POINT, "total"),
    ("mortality -20%", 0, 0, "lighter"),
    ("one year younger", 0, 0, "younger"),
)
_FLOWS = ("total", "lighter", "younger")


@dataclass(frozen=True)
class Settings(FundSettings):
    mortality: str | None = setting(
        None, "A named basis or a file of q; MEN|WOMEN gives one for each."
    )
    mortality_male: str | None = setting(None, "The men's basis, in place of --mortality.")
    mortality_female: str | None = setting(None, "The women's basis, in place of --mortality.")
    compare: tuple[str, ...] = setting((), "Other bases to value side by side.")
    assets: float | None = setting(None, "The fund's assets, for the funding ratio.")


def basis_names(parts: tuple[str, ...]) -> list[str]:
    """A list was split at its commas, which cuts up 'makeham:a,b,c'."""
    names: list[str] = []
    for part in parts:
        if (
            names
            and "makeham:" in names[-1].lower()
            and part[0] in "0123456789.-"
            and not part.lower().endswith((".csv", ".xlsx"))
        ):
            names[-1] += f",{part}"
        else:
            names.append(part)
    return names


def fund_from(source: Source, inputs: Inputs, assumptions: Assumptions) -> Fund:
    members, notes, _ = source.one(
        lambda sheet: read_members(sheet, inputs.options, assumptions.date), "members"
    )
    fund = Fund(members, assumptions)
    inputs.note(*notes, *fund.notes)
    return fund


def _sensitivities(payments: pd.DataFrame, assumptions: Assumptions, assets: float) -> pd.DataFrame:
    table = pd.DataFrame(
        _SCENARIOS, columns=["scenario", "interest_shift", "indexation_shift", "payments"]
    )
    time = payments["time"].to_numpy()
    table["liability"] = [
        payments[flow]
        @ discount(
            shifted(assumptions.interest, interest), time, assumptions.indexation + indexation
        )
        for _, interest, indexation, flow in _SCENARIOS
    ]
    table["payments"] = [_FLOWS.index(flow) + 1 for flow in table["payments"]]
    table["change"] = ratio(table["liability"], table["liability"][0], 1.0) - 1
    return table.assign(funding_ratio=ratio(assets, table["liability"]))


def valuation(
    fund: Fund,
    bases: tuple[Basis, Basis],
    name: str = "",
    assets: float | None = None,
    others: dict[str, tuple[Basis, Basis]] | None = None,
) -> Result:
    assumptions, cohorts = fund.assumptions, fund.cohorts(bases)
    held = np.nan if assets is None else within("assets", assets, 0, 1e18)
    members = member_table(fund, cohorts)
    payments = payment_table(
        fund, cohorts, lighter=cohorts.scaled(LIGHTER_MORTALITY), younger=fund.cohorts(bases, 1)
    )
    years, liability = (
        yearly_table(payments, assumptions.year),
        float(payments["present_value"].sum()),
    )
    summary: dict[str, Any] = {
        "date": assumptions.date,
        "members": len(members),
        "liability": liability,
    }
    summary["duration"] = float(ratio(payments["time"] @ payments["present_value"], liability, 0.0))
    if assets is not None:
        summary |= {
            "assets": held,
            "funding_ratio": ratio(held, liability)[()],
            "surplus": held - liability,
        }
    if "service_cost" in members:
        summary["service_cost"] = members["service_cost"].sum()
    summary |= {} if isinstance(assumptions.interest, Curve) else {"interest": assumptions.interest}
    summary |= {
        "indexation": assumptions.indexation,
        "per_year": assumptions.per_year,
        "timing": assumptions.timing,
        "mortality": name,
    }
    side_by_side = {name: liability} | {
        key: fund.liability(fund.cohorts(pair)) for key, pair in (others or {}).items()
    }
    compared = pd.DataFrame(side_by_side.items(), columns=["basis", "liability"])
    tables = {
        "by_status": totals(members, "status"),
        "sensitivities": _sensitivities(payments, assumptions, held),
        "bases": compared.assign(change=ratio(compared["liability"], liability, 1.0) - 1),
        "by_sex": totals(members, "sex"),
        "by_age": totals(members, "age"),
        "cash_flows": years.drop(columns="reserve"),
        "reserves": years[["year", "calendar_year", "reserve", "payments"]],
        "members": members,
    }
    notes = [
        "Deaths are spread evenly within each year of age, and a member and a partner die "
        "independently.",
        "Indexation applies to all pensions from the valuation date. "
        "Future service is not in the liability.",
    ]
    notes += ["There is no accrual rate, so there is no service cost."] * (
        "service_cost" not in members
    )
    workings = {
        "assets": held,
        "funding_ratio": summary.get("funding_ratio", np.nan),
        "surplus": held - liability,
    }
    workings |= {"payments": payments} | audit_trail(fund, cohorts, members, payments)
    return Result("valuation", summary, tables, notes, 2 + bool(others), workings)


def run(inputs: Inputs, settings: Settings, runner: Runner) -> Result:
    assumptions = settings.assumptions(inputs)
    if len(inputs.sources) != 1:
        raise InputError(
            "A valuation takes one member list. Give the rest with --mortality and --curve."
        )
    men, bar, women = (settings.mortality or "").partition("|")
    names = [settings.mortality_male or men, settings.mortality_female or (women if bar else men)]
    if not all(names):
        raise InputError(
            "The mortality basis is missing. Give --mortality, such as sult or a file of q."
        )
    name = "|".join(dict.fromkeys(names))
    fund = fund_from(inputs.sources[0], inputs, assumptions)
    runner.check()
    bases = read_bases(name, inputs)
    others = {other: read_bases(other, inputs) for other in basis_names(settings.compare)}
    others = {inputs.short(other): pair for other, pair in others.items()}
    result = valuation(fund, bases, inputs.short(name), settings.assets, others)
    curve = {"curve_name": inputs.short(settings.curve)} if settings.curve else {}
    return replace(result, workings=result.workings | curve)
