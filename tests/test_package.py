"""The package as a whole: the direction of its imports, its start-up, and its Python API."""

import ast
import subprocess
import sys

import pytest

import wabah
from helpers import ROOT, template, write, yearly

LAYERS = [
    "errors", "files", "yamlfile", "phrases", "tables", "rates", "models", "solver", "analysis", "fitting", "studies",
    "report", "workspace", "api", "cli", "__init__", "__main__",
]  # fmt: skip


def test_imports_point_one_way():
    package = ROOT / "pipeline" / "wabah"
    for path in package.rglob("*.py"):
        layer = LAYERS.index(path.relative_to(package).parts[0].removesuffix(".py"))
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom | ast.Import):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for top, *rest in ((prefix + each.name).split(".") for each in node.names):
                    if top == "wabah" and rest and rest[0] != "__version__":
                        assert LAYERS.index(rest[0]) <= layer, f"{path} imports {rest[0]}"


def test_help_loads_nothing_heavy():
    program = "import sys, wabah.cli; print({'numpy', 'pandas', 'sympy', 'numba', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


def test_api(tmp_path):
    path = yearly(tmp_path / "t.csv", {"A": [90, 60, 41, 30]})
    assert wabah.load(path).query("measure == 'cases'").value.sum() == 221
    assert wabah.analyze("alam2017", {"sigma": 0.1}).R0[0] == pytest.approx(0.27 / 0.17)
    assert wabah.audit("alam2017").set_index("id").verdict["critical-coverage"] == "not_checkable"
    found = wabah.fit(write(tmp_path / "s.yaml", template("malaria-trend", file="t.csv"))).set_index("quantity")
    assert found["median"]["growth_per_year"] == pytest.approx(-0.36, abs=0.08)
    with pytest.raises(wabah.InputError, match="no such file"):
        wabah.load(tmp_path / "none.csv")
