"""A whole job: every region fitted, and the summary, curves and changes written."""

import csv
import io
from pathlib import Path
from typing import Any

from wabah import files
from wabah.analysis.analyze import convention
from wabah.errors import InputError
from wabah.fitting import pooling
from wabah.fitting.changes import changes
from wabah.fitting.job import Job
from wabah.fitting.region import Task, fit_region
from wabah.fitting.spec import plan_of
from wabah.fitting.store import Store, task_for, versions
from wabah.fitting.workers import Workers

FORMAT = 1
_CURVE = ("start", "end", "observed", "fitted", "lower", "upper", "count_lower", "count_upper")


def tasks_of(job: Job, store: Store, **more: Any) -> dict[str, Task]:
    """One for each region, with what the others say of any shared parameter."""
    spec, pooled = plan_of(job).spec, {}
    if spec.method == "bayes" and len(job["regions"]) > 1 and any(each.shared for each in spec.estimate.values()):
        tasks = {name: task_for(job, name, data) for name, data in pooling.common_data(job).items()}
        paths = store.run(f"{job['name']}, shared parameters", pooling.likelihoods, tasks)
        pooled = pooling.learn({name: files.read_json(path).get("curves", {}) for name, path in paths.items()})
    return {
        name: task_for(job, name, data, pooled=pooled.get(name, {}), **more) for name, data in job["regions"].items()
    }


def run_fit(job: Job, out: Path, workers: Workers) -> dict[str, Any]:
    """Writes to `out`. The earlier results stay whole until the new summary replaces the old."""
    previous = read_summary(out) if (out / "summary.json").is_file() else None
    plan, store = plan_of(job), Store(out / "regions", workers)
    tasks = tasks_of(job, store)
    paths, regions, table = store.run(job["name"], fit_region, tasks), {}, io.StringIO()
    writer = csv.writer(table, lineterminator="\n")
    writer.writerow(["region", "measure", "group", *_CURVE])
    for name, path in paths.items():
        result = files.read_json(path)
        for curve in result.pop("curves", []):
            labels = [files.guard(each) for each in (name, curve["measure"], curve["group"])]
            writer.writerows([*labels, *map(_short, row)] for row in zip(*(curve[key] for key in _CURVE), strict=True))
        result.get("loo", {}).pop("pointwise", None)
        kept = {key: value for key, value in result.items() if key not in ("forecast", "bytes")}
        regions[name] = kept | {"pooled": tasks[name]["pooled"], "file": f"regions/{path.name}"}
    summary = {
        "format": FORMAT,
        "name": job["name"],
        "model": job["model_name"],
        "disease": job["disease"],
        "method": plan.spec.method,
        "seed": plan.spec.seed,
        "convention": convention(plan.model)["en"],
        "versions": versions(),
        "inputs": {key: files.digest(job[key]) for key in ("spec", "model", "regions")},
        "regions": regions,
    }
    moved = changes(out, previous, summary) if previous else {}
    if moved or not (out / "changes.json").is_file():
        files.write(out / "changes.json", files.to_json({"format": FORMAT, "regions": moved}))
    files.write(out / "curves.csv", table.getvalue())
    files.write(out / "inputs.json", files.to_json(job))
    files.write(out / "summary.json", files.to_json(summary))
    store.prune()
    return summary


def _short(value: Any) -> Any:
    return f"{value:.10g}" if isinstance(value, float) else value


def read_summary(folder: Path) -> dict[str, Any]:
    if not (path := folder / "summary.json").is_file():
        raise InputError(f"{folder}: no fit is stored here. Run 'wabah run' or 'wabah fit' first.")
    summary = files.read_json(path)
    if not isinstance(summary, dict) or summary.get("format") != FORMAT or "regions" not in summary:
        raise InputError(
            f"{path}: not a summary that this version of wabah knows. Upgrade wabah, or use another folder."
        )
    return summary
