"""The compare stage: what a fit's study printed, what its equations give, and the curve that its values imply."""

from pathlib import Path
from typing import Any

import numpy as np

from wabah import files
from wabah.analysis.analyze import convention
from wabah.analysis.equilibria import equilibria
from wabah.fitting.dynamics import Clock, over_periods
from wabah.fitting.run import read_summary
from wabah.fitting.spec import Plan, plan_of
from wabah.models.numeric import vectorised
from wabah.phrases import verbatim
from wabah.solver.solve import Solver
from wabah.studies.audit import Auditor
from wabah.studies.study import load_study
from wabah.tables.words import has_elimination_line


def beside_published(folder: Path) -> dict[str, Any]:
    summary, job = read_summary(folder), files.read_json(folder / "inputs.json")
    plan = plan_of(job)
    found: dict[str, Any] = {
        "about": verbatim(plan.spec.about or job["name"]),
        "convention": convention(plan.model),
        "study": None,
        "files": [Path(each.replace("\\", "/")).name for each in np.atleast_1d(plan.spec.data.file or []).tolist()],
        "elimination": has_elimination_line(job["disease"]),
        "priors": {
            name: {"text": each.describe(), "source": each.source, "shared": each.shared}
            for name, each in plan.spec.estimate.items()
        },
        "fixed": {name: float(each) for name, each in plan.settings.items() if each.is_number},
        "references": {name: each.model_dump() for name, each in plan.spec.published.items()},
        "curves": {},
        # So that the report stage, which depends on this file, runs again whenever the results change.
        "results": [files.digest(path.read_bytes()) for path in sorted(folder.glob("*.json"))],
    }
    if job["study"]:
        study = load_study(job["study"])
        wanted = {key: claim for key, claim in study.file.published if claim}
        claims = {claim["id"]: claim for claim in Auditor(study).claims(wanted.values())}
        found["study"] = {
            "name": study.name,
            "short": study.file.short or study.name,
            "citation": study.file.citation,
            "finding": verbatim(study.file.finding),
        }
        found["study"] |= {key: claims[claim] for key, claim in wanted.items()}
        if not any(each.assumed for each in plan.model.parameters.values()):
            found["study"]["recomputed_stability"] = equilibria(study.model, others=False)[0][0]["stability"]
            began = str(study.observations.start.min().date()) if study.file.data else ""
            shown = {name: job["regions"][name] for name, each in summary["regions"].items() if each["estimates"]}
            found["curves"] = {name: _curves(plan, region, began) for name, region in shown.items()}
    return found


def _curves(plan: Plan, region: dict[str, Any], began: str) -> list[dict[str, Any]]:
    """The model as its file has it, from the start of the study's own data. An estimated scale counts as 1."""
    model, curves = plan.model, []
    for index, (entry, series) in enumerate(zip(plan.spec.observe, region["series"], strict=True)):
        kept = [n for n, start in enumerate(series["start"]) if start >= began] or list(range(len(series["start"])))
        start, end = (np.array(series[key], "datetime64[D]")[kept] for key in ("start", "end"))
        days = (start - start[0]).astype(float), (end - start[0]).astype(float) + 1
        clock, prevalence, scale = Clock(days, np.zeros(0)), plan.prevalence[index], plan.noise[3 * index]
        solver = Solver(model, model.compartments, entry.flows)
        out = solver(model.values, model.start(model.values)[:, None], clock.times).values[:, :, 0]
        if prevalence is None:
            values = over_periods(clock.summing(*days), out[len(model.compartments) :].sum(axis=0))
        else:
            states = dict(zip(model.compartments, out[:, clock.index(days[1])], strict=False)) | {"t": days[1]}
            values = vectorised([prevalence])(dict.fromkeys(plan.spec.estimate, np.nan) | model.values | states)[0]
        people = region["population"].get(str(start[0])[:4]) or plan.spec.data.population or np.nan
        factor = (
            vectorised([scale])({"population": people})[0] if {*map(str, scale.free_symbols)} <= {"population"} else 1
        )
        curves.append({"start": start.astype(str), "end": end.astype(str), "value": values * factor})
    return curves
