"""Epanechnikov kernel smoothing of rates over age and year. At an edge the kernel is cut."""

import numpy as np

from xlmort.arrays import Array, ratio, within
from xlmort.errors import choice
from xlmort.life.experience import Experience

METHODS = ("corrected", "kernel", "local-linear")
BANDWIDTH = (4.0, 4.0)
PILOT_BANDWIDTH = (10.0, 10.0)


def _kernel(points: Array, bandwidth: float, power: int = 0) -> Array:
    distance = (points[None, :] - points[:, None]) / bandwidth
    return np.asarray(0.75 * np.maximum(1 - distance**2, 0) * distance**power)


def smooth(
    experience: Experience,
    method: str = "corrected",
    bandwidth: tuple[float, float] = BANDWIDTH,
    pilot: tuple[float, float] = PILOT_BANDWIDTH,
) -> Array:
    """Smoothed central rates; NaN where no exposure is within reach."""
    method = choice("method", method, METHODS)
    within("A bandwidth", [*bandwidth, *pilot], 0.5, 200)
    deaths, exposure = experience.counts()
    ages, years = experience.ages.centres, experience.years.centres

    def total(grid: Array, width: tuple[float, float], powers: tuple[int, int] = (0, 0)) -> Array:
        by_age, by_year = _kernel(ages, width[0], powers[0]), _kernel(years, width[1], powers[1])
        return np.asarray(by_age @ grid @ by_year.T)

    if method == "corrected":
        guide = ratio(total(deaths, pilot), total(exposure, pilot), 0.0)
        rates = guide * ratio(total(deaths, bandwidth), total(exposure * guide, bandwidth), 0.0)
        return np.where(total(exposure, bandwidth) > 0, rates, np.nan)
    constant = ratio(total(deaths, bandwidth), total(exposure, bandwidth))
    if method == "kernel":
        return constant

    terms = ((0, 0), (1, 0), (0, 1))
    moments = np.array(
        [[total(exposure, bandwidth, (i + k, j + m)) for k, m in terms] for i, j in terms]
    )
    targets = np.array([total(deaths, bandwidth, term) for term in terms])
    inverse = np.linalg.pinv(np.moveaxis(moments, (0, 1), (-2, -1)), rcond=1e-12, hermitian=True)
    linear = np.einsum("atj,jat->at", inverse[..., 0, :], targets)
    # A plane can dip below zero beside a steep fall, and needs data in the cell's own row.
    return np.where((linear > 0) & experience.usable, linear, constant)
