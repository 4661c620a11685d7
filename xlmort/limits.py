"""Bounds on input, well above real use, so that a mistake is refused and not worked on."""

from xlmort.errors import InputError

FILE_BYTES = 250_000_000
UNPACKED_BYTES = 1_000_000_000
XML_BYTES = 20_000_000
CELLS = 30_000_000
ROWS = 6_000_000
RESULT_CELLS = 2_000_000
GRID_CELLS = 200_000
AGE = 150
YEARS = 1_000
HORIZON = 300
LIFETIME = 5_000
PER_YEAR = 365
SIMULATIONS = 1_000_000
CELL_SIMULATIONS = 20_000
MODEL_PARAMETERS = 2_500
GROUPS = 50


def at_most(what: str, size: float, limit: int, remedy: str) -> None:
    if size > limit:
        raise InputError(f"{what}: {size:,.0f} is above the limit of {limit:,}. {remedy}")
