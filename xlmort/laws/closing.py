"""Closing a table at old ages with Kannisto's law."""

import numpy as np

from xlmort.arrays import Array, whole
from xlmort.errors import InputError
from xlmort.life.adjust import transformed
from xlmort.life.bases import CLOSING_AGE, Basis, Surface, Table
from xlmort.life.rates import to_m, to_q

FITTED_AGES = 10
# Below this age the slope of mortality says too little about the oldest old.
EARLIEST_CLOSE = 70


def kannisto_extension(m: Array, count: int) -> Array:
    """`count` further ages of m, from a line through logit m at the last ten ages (axis -2)."""
    top = np.clip(m[..., -FITTED_AGES:, :], 1e-9, 0.99)
    logits = np.log(top / (1 - top))
    ages = np.arange(top.shape[-2]) - (top.shape[-2] - 1) / 2
    slope = np.maximum((ages / (ages @ ages)) @ logits, 0)[..., None, :]
    ahead = (ages[-1] + 1 + np.arange(count))[:, None]
    return np.asarray(1 / (1 + np.exp(-logits.mean(axis=-2, keepdims=True) - slope * ahead)))


def close_table(basis: Basis, from_age: int) -> Table | Surface:
    """Kannisto rates from `from_age`, fitted to the ten ages below it, and q = 1 at 120."""
    from_age = whole("close_from", from_age, EARLIEST_CLOSE, CLOSING_AGE)

    def change(first_age: int, q: Array) -> tuple[int, Array]:
        kept = q[: max(from_age - first_age, 0)]
        last = kept[-FITTED_AGES:]
        usable = len(kept) == from_age - first_age >= 3 and ((last > 0) & (last < 1)).all()
        if not usable:
            raise InputError(
                f"Closing from age {from_age} needs q between 0 and 1 at the ages just below it. "
                f"The basis runs from {first_age} to {first_age + len(q) - 1}: choose another age."
            )
        added = to_q(kannisto_extension(to_m(last), CLOSING_AGE - from_age))
        return first_age, np.vstack([kept, added, np.ones_like(q[:1])])

    return transformed(basis, change)
