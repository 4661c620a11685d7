"""Text files: their encoding, their separator and their rows."""

import codecs
import csv
import io
import re
from collections.abc import Iterator

import numpy as np

from xlmort import limits
from xlmort.errors import InputError
from xlmort.readers import words
from xlmort.readers.sheet import Sheet

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp850", "mac_roman")
_SPACES = " \t\u00a0\u202f\u200b\ufeff\x1a"
_WIDEST = 20_000
_HEADINGS = words.KEYS | words.MEASURES | words.MEMBER_COLUMNS | {"term": "term", "enter": "entry"}


def decode(name: str, data: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its encoding had to be inferred."""
    known = next((codec for mark, codec in _MARKS if data.startswith(mark)), encoding)
    start = data[:2000]
    if not known and start.count(0) > len(start) / 3:
        known = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    notes: tuple[str, ...] = ()
    try:
        text = data.decode(known or "utf-8")
    except (UnicodeError, LookupError):
        if known:
            raise InputError(
                f"{name} is not valid {known} text. Save it as UTF-8, or give --encoding."
            ) from None
        sample = data[:1_000_000]
        page = max(
            _CODE_PAGES,
            key=lambda page: len(re.findall("[åäöæøéëüÅÆØ‰€]", sample.decode(page, "replace"))),
        )
        text = data.decode(page, "replace")
        notes = (f"{name} is not UTF-8, and was read as {page}; --encoding chooses another.",)
    text = text.rstrip("\0")
    if "\0" in text:
        raise InputError(f"{name} is neither text nor a workbook. Save it as CSV or .xlsx.")
    return text, notes


def _rows(name: str, text: str, separator: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        text = re.sub(r"(?m) +$", "", re.sub(r"[ \t]+", " ", text.replace("\r\n", "\n")))
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    padded = any(space in text for space in _SPACES if space != separator)
    number = 1
    try:
        for row in reader:
            if strict and reader.line_num > number and _swallows_rows(row, separator):
                raise csv.Error
            yield number, [cell.strip(_SPACES) for cell in row] if padded else row
            number = reader.line_num + 1
    except csv.Error:
        if strict:
            raise InputError(
                f"{name}, row {number}: a quotation mark is never closed. Close it or remove it."
            ) from None


def _swallows_rows(row: list[str], separator: str) -> bool:
    """Whether a quoted field holds what look like further rows of the table."""
    lines = [line for cell in row for line in cell.split("\n")[1:]]
    return any(line.count(separator) >= max(len(row) - 1, 2) for line in lines) or (
        row[-1].endswith("\n")
    )


def _separator(text: str) -> str:
    sample = text[:200_000]
    tables = {mark: [r for _, r in _rows("", sample, mark, False)][:300] for mark in "\t;|, "}
    split = {mark: sum(len(row) > 1 for row in rows) for mark, rows in tables.items()}

    def has_headings(mark: str) -> bool:
        rows = tables[mark]
        return any(
            len(row) > 1
            and any(abs(len(later) - len(row)) < len(row) - 1 for later in rows[at + 1 : at + 4])
            and any(words.meaning(cell, _HEADINGS) for cell in row[:50])
            for at, row in enumerate(rows[:60])
        )

    def is_common(mark: str, share: float) -> bool:
        return split[mark] >= max(share * max(split.values()), 1)

    marks = [mark for mark in tables if is_common(mark, 0.2) and has_headings(mark)]
    return next(iter(marks + [mark for mark in tables if is_common(mark, 0.5)]), ",")


def _check_size(name: str, text: str, separator: str) -> None:
    """Before the text is split, which takes many times its memory."""
    lines = max(text.count("\n"), text.count("\r"))
    limits.at_most(f"Rows in {name}", lines, limits.ROWS, "Split the file.")
    cells = text.count(separator) + lines
    if separator == " " and cells > limits.CELLS:
        filled = np.frombuffer(text.encode(errors="replace"), np.uint8) > ord(" ")
        cells = int(np.count_nonzero(filled[1:] > filled[:-1]))
    limits.at_most(f"Cells in {name}", cells, limits.CELLS, "Split the file.")


def text_sheet(name: str, text: str, notes: tuple[str, ...] = ()) -> Sheet:
    if re.match(
        r"\s*(<!doctype html|<html|<head|<body|<script|<!--|<\?xml[^>]*>\s*<!doctype h)", text, re.I
    ):
        raise InputError(
            f"{name} is a web page, perhaps a login page saved in place of the table. "
            "Sign in, and download the file again."
        )
    declared = re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.I)
    text = text[declared.end() :] if declared else text
    separator = declared[1] if declared and declared[1] in "\t;|, " else _separator(text)
    _check_size(name, text, separator)
    rows = _rows(name, text, separator, True)
    sheet = Sheet.of(name, None, rows, aligned=separator == " ", notes=notes)
    limits.at_most(f"Columns in {name}", sheet.cells.shape[1], _WIDEST, "Check its line breaks.")
    return sheet
