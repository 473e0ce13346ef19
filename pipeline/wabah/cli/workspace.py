"""init, add, run and report."""

from pathlib import Path
from typing import Annotated

import typer

from wabah import lazy
from wabah.cli import data, show
from wabah.errors import InputError


def init(directory: Annotated[Path, typer.Argument(help="The folder to make.")]) -> None:
    """Make a workspace with the starter data."""
    lazy.folder.create(directory)
    show.tell(f'Made a workspace. Next: cd "{directory}", then wabah add FILE or wabah run')


def add(
    files: Annotated[list[Path], typer.Argument(help="Tables of cases or population, or boundaries as GeoJSON.")],
    disease: data.Disease = None,
    year: data.Year = None,
    region: data.Region = None,
    measure: data.Measure = None,
    decimal: data.Decimal = None,
    dates: data.Dates = None,
    sheet: data.Sheet = None,
    cumulative: data.Cumulative = False,
    sum_repeats: data.SumRepeats = False,
    column: data.Columns = None,
    source: Annotated[str | None, typer.Option(help="Who published it, for the report.")] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Let its figures replace stored ones that differ.")
    ] = False,
    fit: Annotated[bool, typer.Option(help="Make a fit for new cases that no fit takes.")] = True,
) -> None:
    """Take new tables into the workspace."""
    flags = {"disease": disease, "year": year, "region": region, "measure": measure, "decimal": decimal}
    more = {"sum_repeats": sum_repeats or None, "columns": show.pairs(column)}
    root = lazy.folder.require()
    for path in files:
        if lazy.boundaries.is_geojson(path):
            show.tell("\n".join(lazy.add.add_boundaries(root, path)))
            continue
        added = lazy.add.add(
            root,
            path,
            flags | more | {"dates": dates, "sheet": sheet, "source": source, "cumulative": cumulative or None},
            replace,
            fit,
        )
        data.explain(added.table, path.name)
        for warning in added.warnings:
            show.say(f"warning: {warning['en']}")
        show.tell("\n".join(added.lines))


def run(
    directory: Annotated[Path, typer.Argument(help="The workspace.")] = Path(),
    workers: show.WorkerCount = None,
    scheduler: show.Scheduler = None,
) -> None:
    """Run the stages that are out of date, and write the report."""
    root = lazy.folder.require(directory)
    with lazy.workers.Workers(workers, scheduler):
        lazy.stages.check(root)
    settings = {"WABAH_WORKERS": workers, "WABAH_SCHEDULER": scheduler}
    if lazy.folder.reproduce(root, {name: str(value) for name, value in settings.items() if value}):
        raise InputError("a stage stopped, for the reason above. Earlier results are kept: mend it and run again.")
    show.tell(f"The report is {(root / 'fits' / 'report' / 'index.html').resolve()} (in Indonesian: index.id.html).")


def report(
    fits: Annotated[list[str] | None, typer.Argument(help="Fits or their folders. Default: the workspace's.")] = None,
    out: Annotated[Path | None, typer.Option(help="Default: fits/report, or report in the first fit's folder.")] = None,
    boundaries: Annotated[Path | None, typer.Option(help="A GeoJSON file of the regions, for a map.")] = None,
) -> None:
    """Write the report from stored results."""
    if fits:
        folders = [lazy.specs.results_folder(name) for name in fits]
        found = [lazy.results.Fit(each, lazy.published.beside_published(each)) for each in folders]
        home = lazy.folder.find(folders[0])
        maps = lazy.results.boundaries_of([boundaries] if boundaries else lazy.folder.boundaries(home) if home else [])
        page = lazy.build.build(found, out or folders[0] / "report", lazy.results.Context([], boundaries=maps))
    else:
        root = lazy.folder.require()
        for name in lazy.folder.params(root).data["fits"]:
            lazy.stages.compare(root, name)
        page = lazy.stages.report(root, out, boundaries)
    show.tell(f"The report is {page}.")


def stage(
    kind: str,
    name: Annotated[str, typer.Argument()] = "",
    workers: show.WorkerCount = None,
    scheduler: show.Scheduler = None,
) -> None:
    """One stage of dvc.yaml."""
    root = lazy.folder.require()
    if kind in ("load", "rates", "audit", "report"):
        getattr(lazy.stages, kind)(root)
        return
    lazy.folder.params(root).part("fits", name)
    if kind in ("fit", "backtest"):
        with lazy.workers.Workers(workers, scheduler) as pool:
            getattr(lazy.stages, kind)(root, name, pool)
    elif kind in ("slice", "compare"):
        (lazy.stages.slice_data if kind == "slice" else lazy.stages.compare)(root, name)
    else:
        raise InputError(f"there is no stage '{kind}'. See dvc.yaml.")
