"""Four small clean tables, and the ways in which people and programs save them."""

import csv
import datetime
import io

import openpyxl

import xlmort

MEMBERS = [
    ["id", "sex", "birth_date", "status", "pension", "retirement_age"],
    ["Åke", "M", datetime.date(1960, 3, 4), "retired", 12000.5, 65],
    ["B2", "F", datetime.date(1955, 12, 25), "retired", 1234, 65],
    ["C3", "F", datetime.date(1980, 1, 2), "active", 850.25, 62.5],
]
DEATHS = [
    ["year", "age", "deaths", "exposure"],
    *(
        [year, age, 1100 + 90 * (age - 60) - (year - 2003), 61234.56 - 411 * age]
        for year in (2003, 2004)
        for age in (60, 61, 62)
    ),
]
RATES = [["age", "q"], [60, 0.00612], [61, 0.0068], [62, 0.00755]]
CURVE = [["term", "rate"], [1, -0.0012], [2, 0.0125], [10, 0.02267]]
CLEAN = {"members": MEMBERS, "deaths": DEATHS, "q": RATES, "curve": CURVE}
XTBML = (
    "<XTbML><ContentClassification><ContentType>Mortality</ContentType>"
    "</ContentClassification><Table><MetaData><AxisDef><AxisName>Age</AxisName></AxisDef>"
    '</MetaData><Values><Axis><Y t="60">0.01</Y><Y t="61">1</Y></Axis></Values></Table></XTbML>'
)


def as_csv(rows, separator=",", end="\n", **more):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, lineterminator=end, **more).writerows(rows)
    return stream.getvalue()


def as_xlsx(rows, **other_sheets):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for name, own in other_sheets.items():
        sheet = book.create_sheet(name)
        for row in own:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def changed(rows, kind, change):
    return [[change(cell) if isinstance(cell, kind) else cell for cell in row] for row in rows]


def read(*files, **settings):
    """The tidy table that `xlmort data` shows."""
    return xlmort.run("data", *files, **settings).tables["data"]
