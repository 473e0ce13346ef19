"""The package as a whole: the direction of its imports, its start-up, and its Python API."""

import ast
import runpy
import subprocess
import sys

import pytest

import wabah
from helpers import ROOT, refused, template, write, yearly
from wabah.fitting.results import RegionResult

LAYERS = [
    "errors", "files", "owner", "progress", "records", "matrices", "yamlfile", "phrases", "tables", "rates",
    "models", "solver", "analysis", "inference", "fitting", "runs", "outlook", "policy", "studies", "report",
    "workspace", "api", "web", "cli", "__init__", "__main__",
]  # fmt: skip
PACKAGE = ROOT / "pipeline" / "wabah"
SOURCES = {path: ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py")}


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom | ast.Import):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (prefix + each.name for each in node.names)


def test_imports_point_one_way():
    for path, tree in SOURCES.items():
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        used = {name.split(".")[1] for name in imported(tree) if name.startswith("wabah.")} - {"__version__"}
        assert all(LAYERS.index(each) <= LAYERS.index(layer) for each in used), (path, used)
        if layer == "inference":
            assert used <= {"matrices", "progress", "inference"}, path


def test_inference_is_reached_through_two_modules():
    outside = [tree for path, tree in SOURCES.items() if path.parent.name != "inference"]
    used = {name.split(".")[2] for tree in outside for name in imported(tree) if name.startswith("wabah.inference.")}
    assert used == {"infer", "target"}


@pytest.mark.parametrize("change", [{"status": "banana"}, {"estimates": 5}, {"colour": "red"}])
def test_a_record_cannot_be_changed_into_nonsense(change):
    with pytest.raises((ValueError, TypeError), match=next(iter(change))):
        RegionResult(status="ok").but(**change)


def test_help_loads_nothing_heavy():
    program = "import sys, wabah.cli; print({'numpy', 'pandas', 'sympy', 'numba', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


def test_a_missing_argument_gets_the_usage():
    assert "Usage: wabah forecast" in refused("forecast")  # which an older Typer beside a newer Click cannot print


def test_api(tmp_path):
    path = yearly(tmp_path / "t.csv", {"A": [90, 60, 41, 30]})
    assert wabah.load(path).query("measure == 'cases'").value.sum() == 221
    assert wabah.analyze("alam2017", {"sigma": 0.1}).R0[0] == pytest.approx(0.27 / 0.17)
    assert wabah.audit("alam2017").set_index("id").verdict["critical-coverage"] == "not_checkable"
    found = wabah.fit(write(tmp_path / "s.yaml", template("malaria-trend", file="t.csv"))).set_index("quantity")
    assert found["median"]["growth_per_year"] == pytest.approx(-0.36, abs=0.08)
    with pytest.raises(wabah.InputError, match="no such file"):
        wabah.load(tmp_path / "none.csv")


def test_the_advice_when_venv_cannot_be_made_suits_the_system():
    advice = runpy.run_path(str(ROOT / "run.py"))["without_venv"]
    assert [system for system in ("win-amd64", "macosx-arm64", "linux-x86_64") if "Debian" in advice(system)] == [
        "linux-x86_64"
    ]
    assert "python.org" in advice("win-amd64")
