"""Modules that are imported when first used, as in `lazy.specs.named(...)`.

pandas, sympy and numba take seconds to import, and neither `wabah --help` nor a small stage should wait for them.
This is the one place where an import is put off. All others stand at the top of their file.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

MODULES = {
    name.rpartition(".")[2]: name
    for name in """
        distributed lmfit openpyxl pandas rich.box rich.console rich.table rich.text scipy.integrate
        wabah.api wabah.phrases wabah.rates wabah.analysis.analyze wabah.analysis.bifurcation wabah.models.reader
        wabah.outlook.backtest wabah.outlook.calibration wabah.outlook.combined wabah.outlook.control
        wabah.outlook.forecasts wabah.outlook.signals wabah.report.build wabah.report.digits wabah.report.plots
        wabah.report.published wabah.report.results wabah.report.sheets wabah.report.study_charts wabah.runs.changes
        wabah.runs.job wabah.runs.run wabah.runs.workers wabah.solver.simulate wabah.studies.audit
        wabah.studies.dossier wabah.studies.study wabah.tables.account wabah.tables.listing wabah.tables.merge
        wabah.tables.tidy wabah.workspace.add wabah.workspace.contents wabah.workspace.folder wabah.workspace.specs
        wabah.workspace.stages wabah.workspace.changing wabah.workspace.running wabah.workspace.upgrade
        wabah.tables.boundaries psutil scmrepo.exceptions scmrepo.git
    """.split()  # noqa: SIM905
} | {"table_reader": "wabah.tables.reader", "arviz": "arviz_stats.base"}

if TYPE_CHECKING:  # the same list, for the type checker; a test holds the two together
    import distributed
    import lmfit
    import openpyxl
    import pandas
    import psutil
    from arviz_stats import base as arviz
    from rich import box, console, table, text
    from scipy import integrate
    from scmrepo import exceptions, git

    from wabah import api, phrases, rates
    from wabah.analysis import analyze, bifurcation
    from wabah.models import reader
    from wabah.outlook import backtest, calibration, combined, control, forecasts, signals
    from wabah.report import build, digits, plots, published, results, sheets, study_charts
    from wabah.runs import changes, job, run, workers
    from wabah.solver import simulate
    from wabah.studies import audit, dossier, study
    from wabah.tables import account, boundaries, listing, merge, tidy
    from wabah.tables import reader as table_reader
    from wabah.workspace import add, changing, contents, folder, running, specs, stages, upgrade


def __getattr__(name: str) -> ModuleType:
    if name not in MODULES:
        raise AttributeError(f"module 'wabah.lazy' has no attribute '{name}'")
    return importlib.import_module(MODULES[name])
