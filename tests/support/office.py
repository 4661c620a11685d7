"""A real LibreOffice, with xlmort installed in a profile of its own."""

import json
import os
import select
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import openpyxl
import pytest

from xlmort.excel.calc import install

UNO_PYTHON = os.environ.get("XLMORT_UNO_PYTHON", "/usr/bin/python3")
PATIENCE = 180


class Office:
    """Calls the methods of `uno_driver.Driver`."""

    def __init__(self, profile):
        driver = Path(__file__).with_name("uno_driver.py")
        self._process = subprocess.Popen(
            [UNO_PYTHON, "-P", driver, install.program("soffice"), profile.as_uri()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=install.environment() | {"HOME": str(profile)},
            start_new_session=True,
        )

    def __getattr__(self, name):
        def call(*arguments):
            print(
                json.dumps([name, *arguments], default=Path.as_uri),
                file=self._process.stdin,
                flush=True,
            )
            assert select.select([self._process.stdout], [], [], PATIENCE)[0], f"{name} hung"
            answer = json.loads(self._process.stdout.readline())
            assert "error" not in answer, answer["error"]
            return answer["result"]

        return call

    def new(self):
        self.open("private:factory/scalc")

    def value(self, formula, address="Z1"):
        self.formula(address, formula)
        return self.get(address)[0][0]

    def close(self):
        self._process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(40)
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.stdout.close()


def assert_recalculates_as_stored(office, path, rel=1e-9):
    """Returns how many formulas there were."""
    office.open(path)
    office.recalculate()
    calculated, count = office.sheets(), 0
    stored, formulas = openpyxl.load_workbook(path, data_only=True), openpyxl.load_workbook(path)
    for sheet in formulas:
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"):
            area = getattr(cell.value, "ref", cell.coordinate)
            for own in (
                c
                for row in stored[sheet.title][area if ":" in area else f"{area}:{area}"]
                for c in row
            ):
                value = calculated[sheet.title][own.row - 1][own.column - 1]
                wanted = "" if own.value is None else own.value
                if not isinstance(wanted, str):
                    wanted = pytest.approx(float(wanted), rel=rel, abs=1e-9)
                assert value == wanted, f"{sheet.title}!{own.coordinate}: {cell.value}"
            count += 1
    return count
