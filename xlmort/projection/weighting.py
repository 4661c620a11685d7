"""Which cells take part in a fit, and the notes that say why the others do not."""

import numpy as np

from xlmort.arrays import Array, within
from xlmort.errors import InputError
from xlmort.life.bands import listing
from xlmort.life.experience import Experience
from xlmort.projection.model import FitOptions, cohort_grid
from xlmort.projection.structures import Structure


def _check_structure(structure: Structure, experience: Experience, options: FitOptions) -> None:
    if structure.has_cohort or options.clip:
        what = f"The {structure.name} model" if structure.has_cohort else "Clipping"
        experience.require_single(f"{what} follows years of birth, so it")
    if options.method == "svd" and structure.name != "lee-carter":
        raise InputError(f"SVD fits only lee-carter. Fit {structure.name} by poisson or binomial.")
    special = options.cohort_loading == "free" or options.constraint != "auto"
    if special and structure.name != "renshaw-haberman":
        raise InputError("cohort_loading and constraint belong to renshaw-haberman. Omit them.")


def weighted_cells(
    structure: Structure, experience: Experience, options: FitOptions, weights: Array | None
) -> tuple[Experience, Array, list[str]]:
    """The ages and years that can be fitted, and a weight for each of their cells."""
    _check_structure(structure, experience, options)
    ages, years = experience.ages, experience.years
    usable = experience.usable
    notes = []
    if not usable.all():
        notes.append(f"{(~usable).sum()} cells are empty or have no exposure, and have no weight.")
    if options.method == "binomial":
        impossible = usable & (experience.deaths > 2 * experience.exposure)
        if impossible.any():
            notes.append(f"{impossible.sum()} cells have more deaths than lives, and no weight.")
        usable = usable & ~impossible
    weight = usable.astype(float)
    if weights is not None:
        if np.shape(weights) != weight.shape:
            raise InputError("The weights must have the same ages and years as the deaths.")
        weight *= within("A weight", weights, 0, 1e9)
        if options.method == "svd" and not np.isin(weight, (0, 1)).all():
            raise InputError("SVD takes only weights of 0 and 1. Use method poisson for others.")
    if options.clip:
        born = cohort_grid(ages, years)
        weight *= (born >= born.min() + options.clip) & (born <= born.max() - options.clip)
        notes.append(f"The {options.clip} oldest and youngest cohorts have no weight.")
    kept_years = np.ones(len(years), dtype=bool)
    if options.leave_out:
        unknown = set(options.leave_out) - set(years.starts.tolist())
        if unknown:
            raise InputError(f"Cannot leave out {listing(unknown)}: the years are {years}.")
        kept_years = ~np.isin(years.starts, options.leave_out)
        weight *= kept_years
        notes.append(f"Left out of the fit: {listing(options.leave_out)}.")

    # Without deaths a level has no finite estimate, and a slope needs deaths in two years.
    fewest = (2 if structure.loadings is None else 1) if structure.has_level else 0
    some = (weight > 0) & (experience.deaths > 0)
    if not some[weight > 0].all():
        zeros = int(((weight > 0) & ~some).sum())
        treated = f"read as {options.zero_deaths:g}" if options.method == "svd" else "fitted as 0"
        notes.append(f"{zeros} cells have no deaths, and are {treated}.")
    kept_ages = (some.sum(axis=1) >= fewest) & weight.any(axis=1)
    if ages.is_open and structure.loadings is not None and structure.name != "apc":
        kept_ages[-1] = False
        notes.append(
            f"The open group {ages.labels[-1]} has no middle for a slope, and is left out."
        )
        thin = ~kept_ages & (np.arange(len(ages)) < len(ages) - 1)
    else:
        thin = ~kept_ages
    if thin.any():
        notes.append(f"Ages with too few deaths are left out: {listing(ages[thin].labels)}.")
    empty = kept_years & ~some[kept_ages].any(axis=0)
    if empty.any():
        notes.append(f"Years without deaths are left out: {listing(years[empty].labels)}.")
        kept_years &= ~empty
    if kept_ages.sum() < 2 or kept_years.sum() < 2:
        raise InputError("A model needs deaths at two ages and in two years at least. Give more.")
    if not (kept_ages.all() and kept_years.all()):
        experience, weight = experience.cut(kept_ages, kept_years), weight[kept_ages][:, kept_years]
    if structure.has_cohort:
        born = cohort_grid(experience.ages, experience.years)
        barren = (weight > 0) & ~np.isin(born, born[(weight > 0) & (experience.deaths > 0)])
        if barren.any():
            notes.append(
                f"Cohorts without deaths have no weight: {listing(np.unique(born[barren]))}."
            )
            weight = weight * ~barren
    return experience, weight, notes
