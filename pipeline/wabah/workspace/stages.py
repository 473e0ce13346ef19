"""The stages of dvc.yaml. Each is a process of its own, and so loads only what it needs."""

from collections import Counter
from pathlib import Path

from wabah import files, lazy
from wabah.workspace import folder


def load(root: Path) -> None:
    tables = lazy.contents.tables(root)
    files.write(root / "fits" / "observations.csv", lazy.tidy.to_csv(lazy.merge.merge(tables)[0]))
    # The maps are listed too, so that a new one makes the report run again.
    maps = {path.name: files.digest(path.read_bytes()) for path in folder.boundaries(root)}
    lazy.listing.listing(tables).but(boundaries=maps).write(root / "fits" / "tables.json")


def rates(root: Path) -> None:
    lazy.contents.rates(root).write(root / "fits" / "rates.json")


def _studies(root: Path) -> "list[lazy.study.Study]":
    return [lazy.study.load_study(path) for path in sorted((root / "data" / "studies").glob("*.yaml"))]


def audit(root: Path) -> None:
    lazy.dossier.dossiers(_studies(root)).write(root / "fits" / "audit.json")


def slice_data(root: Path, name: str) -> None:
    observations = lazy.tidy.from_own_csv(root / "fits" / "observations.csv")
    job = lazy.contents.job(name, folder.params(root).part("fits", name), root, observations)
    job.write(root / "fits" / name / "job.json")


def fit(root: Path, name: str, workers: "lazy.workers.Workers") -> None:
    out = root / "fits" / name
    summary = lazy.run.run_fit(lazy.job.Job.read(out / "job.json"), out, workers, lazy.combined.stored_results)
    statuses = Counter(each.status for each in summary.regions.values())
    print(f"{name}: " + ", ".join(f"{count} {status}" for status, count in statuses.items()))


def backtest(root: Path, name: str, workers: "lazy.workers.Workers") -> None:
    out = root / "fits" / name
    job = lazy.job.Job.read(out / "job.json")
    if job.spec.backtest == 0:
        files.write(out / "backtest.json", files.to_json({"format": job.format, "count": 0}))
    else:
        lazy.backtest.backtest(job, out, workers)


def compare(root: Path, name: str) -> None:
    lazy.published.beside_published(root / "fits" / name).write(root / "fits" / "compared" / f"{name}.json")


def report(root: Path, out: Path | None = None, boundaries: Path | None = None) -> Path:
    fits, results = root / "fits", lazy.results
    names = folder.params(root).data["fits"]
    found = [results.Fit(fits / name, results.Compared.read(fits / "compared" / f"{name}.json")) for name in names]
    context = results.read_context(fits, [boundaries] if boundaries else folder.boundaries(root))
    page = lazy.build.build(found, out or fits / "report", context)
    files.write(fits / "metrics.json", files.to_json(lazy.sheets.metrics(found, context.studies)))
    return page


def check(root: Path) -> None:
    """Finds bad input in any stage before the first of them runs."""
    lazy.contents.rates(root)
    _studies(root)
    for name, job in lazy.contents.jobs(root, lazy.contents.observations(root)).items():
        # DVC does not watch files that a spec names outside data/, but it does notice a changed job.
        if (path := root / "fits" / name / "job.json").is_file() and path.read_bytes() != files.to_json(job).encode():
            job.write(path)
