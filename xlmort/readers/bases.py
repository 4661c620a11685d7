"""A basis from its name or from a file."""

import re
from functools import lru_cache

import numpy as np

from xlmort.arrays import ratio
from xlmort.errors import InputError, NotCoveredError
from xlmort.laws.law import makeham
from xlmort.laws.named import NAMED_LAWS
from xlmort.life.adjust import Scale, improve, scale_rates, shift_age
from xlmort.life.bands import listing
from xlmort.life.bases import Basis, SelectTable, Surface, Table
from xlmort.life.rates import to_q
from xlmort.readers import soa
from xlmort.readers.grids import Grid, figures_of, grid_of, measures_in, sex_named, sexes_in
from xlmort.readers.observations import Figures
from xlmort.readers.sources import Inputs
from xlmort.settings import parsed

_MODIFIER = re.compile(
    r":\s*(ultimate|select|table|improve|base|shift|scale)\s*(?:=([^:]*))?$", re.I
)


def basis_from_grid(grid: Grid) -> Table | Surface:
    """`grid` holds q."""
    if not grid.ages.is_single:
        raise InputError(
            f"{grid.where} has grouped ages, but a basis needs every age. Fit a law to it instead."
        )
    q, first = grid.values, int(grid.ages.starts[0])
    old = q[grid.ages.starts >= 85]
    if old.size and not (old > 0.02).any() and (old > 0).any():
        raise InputError(
            f"{grid.where}: q stays below 0.02 even above age 85. If the figures are plain "
            "probabilities, remove % or ‰ from the heading."
        )
    if len(grid.years) > 1:
        if not (grid.years.is_single and grid.years.is_consecutive):
            raise InputError(
                f"{grid.where} needs one column for every year ({grid.years}). Add them."
            )
        return Surface(first, int(grid.years.starts[0]), q, grid.ages.is_open)
    known = np.flatnonzero(np.isfinite(q[:, 0]))
    if not known.size or np.isnan(q[known[0] : known[-1], 0]).any():
        ages = listing(grid.ages[np.isnan(q[:, 0])].labels)
        raise InputError(f"{grid.where} has no q at age {ages}. Fill it in.")
    whole_way = known[-1] == len(q) - 1
    return Table(first + int(known[0]), q[known, 0], grid.ages.is_open and bool(whole_way))


def basis_from_figures(figures: list[Figures], sex: str, inputs: Inputs) -> Table | Surface:
    have = measures_in(figures)
    measure = next((name for name in ("q", "m", "survivors") if name in have), None)
    where = figures[0].sheet.file or figures[0].sheet
    if not measure:
        raise InputError(
            f"{where} holds {', '.join(sorted(have)) or 'no figures by age'}, but a basis needs q, "
            "m or l. Name the column with --column q=HEADING, or fit a law or a model first."
        )
    stated = sexes_in(figures)
    if len(stated) == 1 and sex not in stated and "" not in stated:
        if sex != "both":
            inputs.note(f"{where} is for {min(stated)} lives, and is used for {sex} lives too.")
        sex = min(stated)
    grid = grid_of(figures, measure, sex)
    if measure == "m":
        inputs.note(f"{where} holds central rates; q = 1 - exp(-m).")
        grid = grid._replace(values=to_q(grid.values))
    elif measure == "survivors":
        if len(grid.ages) < 2:
            raise InputError(f"{where} needs survivors at two ages at least. Give more.")
        q = 1 - ratio(grid.values[1:], grid.values[:-1], 0.0)
        q[np.isnan(grid.values[1:] + grid.values[:-1])] = np.nan
        grid = grid._replace(ages=grid.ages[:-1], values=q)
    elif "m" in have and grid.ages.is_open:
        # A life table's last q is 1 only because the age is open; its m says how long people live.
        rates = grid_of(figures, "m", sex).values
        if rates.shape == grid.values.shape:
            grid.values[-1] = np.where(rates[-1] > 0, to_q(rates[-1]), grid.values[-1])
    return basis_from_grid(grid)


def _law(name: str) -> Basis | None:
    if name in NAMED_LAWS:
        return makeham(*NAMED_LAWS[name])
    if not name.startswith("makeham:"):
        return None
    values = parsed("The Makeham basis", tuple[float, ...], name.removeprefix("makeham:"))
    if len(values) not in (3, 5) or (";" in name and "," in name):
        raise InputError(
            f"The basis is {name!r}: write makeham:a,b,c or makeham:a,b,c,tail_age,tail_slope, "
            "with decimal points."
        )
    return makeham(*values)


def _soa(name: str, inputs: Inputs | None) -> soa.SoaTable | None:
    if found := re.fullmatch(r"soa: ?([0-9]{1,6})", name, re.I):
        return soa.installed(int(found[1]))
    return soa.soa_table_in(inputs.source(name)) if inputs and inputs.has(name) else None


def scale_named(name: str, inputs: Inputs | None = None) -> Scale:
    table = _soa(f"soa:{name}" if name.isdigit() else name, inputs)
    if not table:
        raise InputError(f"The improvement scale {name!r} is unknown. Write one such as soa:2583.")
    return table.scale()


def _modified(basis: Basis, changes: dict[str, str], inputs: Inputs | None) -> Basis:
    if "ultimate" in changes or "select" in changes:
        if not isinstance(basis, SelectTable):
            raise InputError("':ultimate' and ':select=' are for select tables. Leave them out.")
        basis = (
            basis.life(parsed("select", int, changes["select"]))
            if "select" in changes
            else basis.ultimate
        )
    if ("improve" in changes) != ("base" in changes):
        raise InputError("Give a scale with its base year, as in soa:2581:improve=2583:base=2012.")
    if "improve" in changes:
        basis = improve(
            basis, scale_named(changes["improve"], inputs), parsed("base", int, changes["base"])
        )
    if "shift" in changes:
        basis = shift_age(basis, parsed("shift", float, changes["shift"]))
    if "scale" in changes:
        basis = scale_rates(basis, parsed("scale", float, changes["scale"]))
    return basis


def read_basis(name: str, inputs: Inputs | None = None, sex: str = "both") -> Basis:
    """A named basis or, given `inputs`, a file. Endings such as ':shift=-1' adjust it."""
    name, changes = name.strip(), {}
    while found := _MODIFIER.search(name):
        name, changes[found[1].lower()] = name[: found.start()].strip(), (found[2] or "").strip()
    basis = _law(name.lower())
    table = None if basis else _soa(name, inputs)
    if table:
        basis = table.basis(parsed("table", int, changes["table"]) if "table" in changes else None)
    elif not basis and inputs and inputs.has(name):
        basis = basis_from_figures(
            figures_of(inputs, [inputs.source(name)], "q"), sex_named(sex), inputs
        )
    if not basis:
        raise NotCoveredError(
            f"The basis {name[:80]!r} is {'neither a file nor' if inputs else 'not'} a known name. "
            f"Use {', '.join(NAMED_LAWS)}, soa:NUMBER or makeham:a,b,c."
        )
    return _modified(basis, changes, inputs)


@lru_cache(maxsize=256)
def named_basis(name: str) -> Basis:
    """A basis by name, such as 'sult', 'soa:2581' or 'makeham:0.0002,0.000003,0.12'."""
    return read_basis(name)


def read_bases(name: str, inputs: Inputs | None = None) -> tuple[Basis, Basis]:
    """The men's and the women's basis, from 'MEN|WOMEN' or from one name for both."""
    men, bar, women = name.partition("|")
    return read_basis(men, inputs, "male"), read_basis(women if bar else men, inputs, "female")
