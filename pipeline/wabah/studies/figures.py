"""A study's simulations, sweeps and tables, recomputed as curves."""

import functools
from typing import Any

import pandas as pd

from wabah.errors import InputError
from wabah.phrases import verbatim
from wabah.solver.simulate import simulate
from wabah.studies.audit import Auditor
from wabah.studies.quantities import pick


def redraw(auditor: Auditor) -> list[dict[str, Any]]:
    study, found = auditor.study, []
    for index, figure in enumerate(study.file.figures):
        cases = auditor.cases(("figures", index), figure, figure.scenario, study.model)
        entry: dict[str, Any] = {"title": verbatim(figure.title), "unit": verbatim(figure.unit)}
        with study.document.at("figures", index):
            if figure.days is None:
                table = cases[0].evaluate(figure.show[0], None, auditor.constants(figure))
                if not isinstance(table, pd.DataFrame):
                    raise InputError("a figure needs 'days' to simulate, or a quantity of the paper's table.")
                cells = {"regions": list(table.index), "years": list(table.columns), "values": table.to_numpy()}
                found.append(entry | {"quantity": figure.show[0], "table": cells})
                continue
            curves = []
            for case in cases:
                run = (figure.days, figure.rk4 or figure.days / 200, bool(figure.rk4))
                path = case.once(run, functools.partial(simulate, case.model, *run))
                path = path.iloc[:: max(len(path) // 400, 1)]
                setting = "".join(f"{name} = {case.model.values[name]:.4g}" for name in figure.over)
                for name in figure.show:
                    label = setting if setting and len(figure.show) == 1 else f"{name} {setting}".strip()
                    x, y = (pick(path, each).to_numpy() for each in (figure.against or "t", name))
                    curves.append({"label": label, "x": x, "y": y})
            found.append(entry | {"against": figure.against, "show": figure.show, "curves": curves})
    return found
