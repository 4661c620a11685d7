"""The real data and the peers' results, which are kept outside the project."""

import json
import os
from functools import cache
from pathlib import Path

import pytest

import xlmort

ROOT = Path(__file__).parents[2]
FOLDER = Path(os.environ.get("XLMORT_REFERENCE", ROOT.parent / "shared")).resolve()


def need(condition, reason):
    """Skips where something is missing, except in CI, where nothing may be."""
    if not condition:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def path(name):
    need((FOLDER / name).exists(), f"{name} is not in {FOLDER}; set XLMORT_REFERENCE")
    return FOLDER / name


def data(name):
    return path(f"data/{name}")


def expected(name):
    return json.loads(path(f"expected/{name}.json").read_text())


def hmd(country):
    return data(f"hmd/{country}.Deaths_1x1.txt"), data(f"hmd/{country}.Exposures_1x1.txt")


@cache
def population(country, sex):
    return xlmort.read_experience(*hmd(country), sex=sex)


def england_file():
    return data("england_wales_males_1961_2011.csv")


@cache
def england(ages=None, years=None):
    return xlmort.read_experience(england_file(), ages=ages, years=years)
