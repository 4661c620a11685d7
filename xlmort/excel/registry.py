"""The one list of worksheet functions. The wrappers and the reference page are made from it."""

import inspect
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple, TypeVar, get_args

import numpy as np
import pandas as pd

from xlmort import limits
from xlmort.errors import InputError, NumericError, XlmortError
from xlmort.excel.argument_help import HELP
from xlmort.readers.ranges import as_cell, is_blank

F = TypeVar("F", bound=Callable[..., Any])
REQUIRED = inspect.Parameter.empty
OMITTED = -2147352572  # how COM passes an argument that was left out
# Python cannot return a cell error, so the VBA turns this mark and a code into one.
ERROR_MARK = "xlmort-error:"
DATES_FROM_1904 = (
    "The workbook counts dates from 1904, which would move every date by four years. "
    "Copy the data to a workbook with the ordinary date system."
)


class Kind(NamedTuple):
    """How an argument's cells are read. `zero` says whether a 0 can be meant."""

    read: Callable[[str, Any], Any]
    zero: bool = False
    dated: bool = False


class Headed(NamedTuple):
    """Numbers whose range began with a heading. The result gets one too, and stays in line."""

    values: Any
    axis: int


class Argument(NamedTuple):
    name: str
    kind: Kind
    default: Any
    help: str

    @property
    def required(self) -> bool:
        return self.default is REQUIRED


class Failure(NamedTuple):
    function: str
    error: XlmortError


FAILURES: deque[Failure] = deque(maxlen=50)


def _is_omitted(cell: Any) -> bool:
    return (type(cell) is int and cell == OMITTED) or is_blank(cell)


def _rows(result: Any, name: str, headed: set[int]) -> Any:
    if isinstance(result, pd.DataFrame):
        result = [list(result), *result.to_numpy(object).tolist()]
    if isinstance(result, list):
        return [[as_cell(value) for value in row] for row in result]
    if isinstance(result, str):
        return result
    if not np.isfinite(result).all():
        raise NumericError("The result is too large, or undefined. Check the age and the rates.")
    if not np.ndim(result):
        return float(result)
    label, rows = name.removeprefix("MORT_").lower(), np.atleast_2d(result).tolist()
    rows = [[label, *row] for row in rows] if 1 in headed else rows
    return [[label] * len(rows[0]), *rows] if 0 in headed else rows


@dataclass(frozen=True)
class Function:
    name: str
    category: str
    help: str
    arguments: tuple[Argument, ...]
    calculate: Callable[..., Any]

    @property
    def signature(self) -> str:
        names = (a.name if a.required else f"[{a.name}]" for a in self.arguments)
        return f"{self.name}({', '.join(names)})"

    @property
    def takes_dates(self) -> bool:
        return any(argument.kind.dated for argument in self.arguments)

    def _result(self, cells: tuple[Any, ...]) -> Any:
        if len(cells) > len(self.arguments):
            raise InputError(f"There are too many arguments for {self.signature}.")
        values, headed, shapes = [], set(), []
        for (name, kind, default, _), cell in zip_longest(self.arguments, cells):
            if cell is None or (type(cell) is not float and _is_omitted(cell)):
                if default is REQUIRED:
                    raise InputError(f"{name} is missing or empty in {self.signature}. Give it.")
                values.append(default)
                continue
            value = kind.read(name, cell)
            if type(value) is Headed:
                headed.add(value.axis)
                value = value.values
            if type(value) is np.ndarray and value.ndim == 2:
                shapes.append(value.shape)
            values.append(value)
        if shapes:
            size = math.prod(map(max, zip(*shapes, strict=True)))
            limits.at_most("Cells in the result", size, limits.RESULT_CELLS, "Use smaller ranges.")
        with np.errstate(all="ignore"):  # what is not finite is refused below
            result = self.calculate(*values)
        if type(result) is float and math.isfinite(result):
            return result
        return _rows(result, self.name, headed)

    def __call__(self, *cells: Any, **named: Any) -> Any:
        """On raw cell values: a number, text or a list of rows. A failure is an XlmortError."""
        try:
            if named:
                later = [argument.name for argument in self.arguments[len(cells) :]]
                if unknown := set(named) - set(later):
                    raise InputError(
                        f"{', '.join(unknown)} is not free to give in {self.signature}."
                    )
                cells = (*cells, *map(named.get, later))
            return self._result(cells)
        except XlmortError as error:
            FAILURES.append(Failure(self.name, type(error)(str(error))))  # without its frames
            raise

    def for_cell(self, *cells: Any) -> Any:
        """As a call, but a failure of any kind is returned, for the host to show as an error."""
        try:
            return self(*cells)
        except XlmortError as error:
            return error
        except Exception as error:  # a bug must not look like a number, nor stop the host
            fault = XlmortError(f"xlmort failed unexpectedly ({error!r}). Please report it.")
            FAILURES.append(Failure(self.name, fault))
            return fault


FUNCTIONS: dict[str, Function] = {}


def worksheet_function(category: str, **own_help: str) -> Callable[[F], F]:
    """Registers `mort_x` as MORT_X. Its annotations say how each argument is read."""

    def register(calculate: F) -> F:
        arguments = tuple(
            Argument(name, get_args(p.annotation)[1], p.default, own_help.get(name) or HELP[name])
            for name, p in inspect.signature(calculate).parameters.items()
        )
        name, text = calculate.__name__.upper(), " ".join((calculate.__doc__ or "").split())
        FUNCTIONS[name] = Function(name, category, text, arguments, calculate)
        return calculate

    return register
