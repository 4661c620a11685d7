"""The demo outside the checkout, installed as users install it."""

import shutil
import site
import subprocess
import sys
import venv

import openpyxl
import pytest

from support.reference import ROOT


def call(*line, cwd):
    done = subprocess.run(line, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_demo(origin, tmp_path):
    source, environment = tmp_path / "source", tmp_path / "environment"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    pip = [sys.executable, "-m", "pip"]
    alone = ["--no-deps", "--no-build-isolation", "--no-index"]
    if origin == "git":
        author = ["-c", "user.name=xlmort", "-c", "user.email=xlmort@example.invalid"]
        for step in (["init"], ["add", "."], [*author, "commit", "-m", "Copy"]):
            call("git", *step, cwd=source)
        wanted = f"git+{source.as_uri()}"
    else:
        call(*pip, "wheel", *alone, ".", cwd=source)
        (wanted,) = source.glob("*.whl")
    venv.create(environment)
    # The libraries come from this environment, whose own xlmort is not on that path.
    (folder,) = environment.glob("lib/python*/site-packages")
    (folder / "libraries.pth").write_text("\n".join(site.getsitepackages()))
    python = environment / "bin" / "python"
    call(python, "-m", "pip", "install", "--ignore-installed", *alone, wanted, cwd=tmp_path)
    shutil.rmtree(source)
    assert str(folder) in call(python, "-c", "import xlmort; print(xlmort.__file__)", cwd=tmp_path)
    program = environment / "bin" / "xlmort"
    assert "SYNTHETIC" in call(program, "demo", "--out", "demo", cwd=tmp_path)
    for sheet in openpyxl.load_workbook(tmp_path / "demo" / "valuation.xlsx"):
        assert "synthetic" in sheet["A1"].value
    assert "Self-test" in openpyxl.load_workbook(tmp_path / "demo" / "formulas.xlsx").sheetnames
    assert "xlmort.xlam" in call(program, "addin", "build", cwd=tmp_path)
