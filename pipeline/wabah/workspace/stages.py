"""The stages of dvc.yaml. Each imports only what it needs, because each is a process of its own."""

from pathlib import Path
from typing import TYPE_CHECKING

from wabah import files
from wabah.workspace import folder

if TYPE_CHECKING:
    import pandas as pd

    from wabah.fitting.workers import Workers


def _observations(root: Path) -> "pd.DataFrame":
    from wabah.tables import tidy

    return tidy.from_own_csv(root / "fits" / "observations.csv")


def load(root: Path) -> None:
    from wabah.tables import merge, tidy
    from wabah.workspace import contents

    tables = contents.tables(root)
    kept, replaced = merge.merge(tables)
    listed = [
        {
            "file": each.path.name,
            "source": each.options.source,
            "sha256": files.digest(each.path.read_bytes()),
            "rows": len(each.observations),
            "warnings": each.warnings,
            "corrections": [fix.model_dump() for fix in each.options.corrections],
        }
        for each in tables
    ]
    replaced = replaced.assign(start=replaced.start.dt.date, end=replaced.end.dt.date).to_dict("records")
    files.write(root / "fits" / "observations.csv", tidy.to_csv(kept))
    details = {"tables": listed, "warnings": merge.across(tables), "replaced": replaced}
    files.write(root / "fits" / "tables.json", files.to_json(details))


def rates(root: Path) -> None:
    from wabah.workspace import contents

    files.write(root / "fits" / "rates.json", files.to_json(contents.rates(root)))


def audit(root: Path) -> None:
    from wabah.studies.dossier import dossier
    from wabah.studies.study import load_study

    paths = sorted((root / "data" / "studies").glob("*.yaml"))
    files.write(root / "fits" / "audit.json", files.to_json({"studies": [dossier(load_study(path)) for path in paths]}))


def slice_data(root: Path, name: str) -> None:
    from wabah.workspace import contents

    job = contents.job(name, folder.params(root).part("fits", name), root, _observations(root))
    files.write(root / "fits" / name / "job.json", files.to_json(job))


def fit(root: Path, name: str, workers: "Workers") -> None:
    from wabah.fitting.run import run_fit

    summary = run_fit(files.read_json(root / "fits" / name / "job.json"), root / "fits" / name, workers)
    statuses = [each["status"] for each in summary["regions"].values()]
    print(f"{name}: " + ", ".join(f"{statuses.count(each)} {each}" for each in dict.fromkeys(statuses)))


def backtest(root: Path, name: str, workers: "Workers") -> None:
    job = files.read_json(root / "fits" / name / "job.json")
    if job["spec"].get("backtest") == 0:
        files.write(root / "fits" / name / "backtest.json", files.to_json({"format": 1, "count": 0}))
        return
    from wabah.fitting.backtest import backtest

    backtest(job, root / "fits" / name, workers)


def compare(root: Path, name: str) -> None:
    from wabah.report.published import beside_published

    files.write(root / "fits" / "compared" / f"{name}.json", files.to_json(beside_published(root / "fits" / name)))


def report(root: Path, out: Path | None = None) -> Path:
    from wabah.report.build import build
    from wabah.report.results import Fit, metrics

    fits = root / "fits"
    found = [
        Fit(fits / name, files.read_json(fits / "compared" / f"{name}.json"))
        for name in folder.params(root).data["fits"]
    ]
    context = {name: files.read_json(fits / f"{name}.json") for name in ("audit", "tables", "rates")}
    page = build(found, out or fits / "report", context | {"observations": _observations(root)})
    files.write(fits / "metrics.json", files.to_json(metrics(found, context["audit"])))
    return page


def check(root: Path) -> None:
    """Finds bad input in any stage before the first of them runs."""
    from wabah.studies.study import load_study
    from wabah.workspace import contents

    contents.rates(root)
    for path in sorted((root / "data" / "studies").glob("*.yaml")):
        load_study(path)
    for name, job in contents.jobs(root, contents.observations(root)).items():
        # DVC does not watch files that a spec names outside data/, but it does notice a changed job.
        if (path := root / "fits" / name / "job.json").is_file() and path.read_bytes() != files.to_json(job).encode():
            files.write(path, files.to_json(job))
