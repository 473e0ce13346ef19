"""init, add, run, upgrade, dvc and report."""

from pathlib import Path
from typing import Annotated

import typer

from wabah import lazy, owner
from wabah.cli import data, show
from wabah.errors import InputError

Workspace = Annotated[Path, typer.Argument(help="The workspace.")]


def init(
    directory: Annotated[Path, typer.Argument(help="The folder to make.")],
    empty: Annotated[bool, typer.Option("--empty", help="For your own tables, without the five studies.")] = False,
) -> None:
    """Make a workspace."""
    lazy.folder.create(directory, empty)
    lazy.running.prepare(directory)
    show.tell(f'Made a workspace. Next: cd "{directory}", then wabah add FILE{"" if empty else " or wabah run"}')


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
    more: dict[str, object] = {"sum_repeats": sum_repeats or None, "columns": show.pairs(column)}
    more |= {"dates": dates, "sheet": sheet, "source": source, "cumulative": cumulative or None}
    with lazy.changing.locked(root := lazy.folder.require()):
        for path in files:
            if lazy.boundaries.is_geojson(path):
                show.tell("\n".join(lazy.add.add_boundaries(root, path)))
                continue
            added = lazy.add.add(root, path, flags | more, replace, fit)
            data.explain(added.table, path.name)
            for warning in added.warnings:
                show.say(f"warning: {warning['en']}")
            show.tell("\n".join(added.lines))


def run(
    directory: Workspace = Path(),
    workers: show.WorkerCount = None,
    scheduler: show.Scheduler = None,
) -> None:
    """Run the stages that are out of date, and write the report."""
    given = {"WABAH_WORKERS": workers, "WABAH_SCHEDULER": scheduler}
    with lazy.changing.locked(root := lazy.folder.require(directory)):
        with lazy.workers.Workers(workers, scheduler):
            lazy.stages.check(root)
        for line in lazy.running.prepare(root):
            show.say(line)
        stopped = lazy.running.reproduce(root, {name: str(value) for name, value in given.items() if value})
    for line in [*lazy.running.left_behind(root), *lazy.upgrade.notice(root)]:
        show.tell(line)
    if stopped:
        raise InputError("a stage stopped, for the reason above. Earlier results are kept: mend it and run again.")
    _tell_report((root / "fits" / "report" / "index.html").resolve())


def _tell_report(page: Path) -> None:
    show.tell(f"The report is {page} (in Indonesian: index.id.html). For Excel, open comparison.xlsx beside it.")


def upgrade(
    directory: Workspace = Path(),
    undo: Annotated[bool, typer.Option("--undo", help="Put back the files that the last upgrade replaced.")] = False,
) -> None:
    """Bring in this version's models, specs and fits, where you have not edited the workspace's."""
    with lazy.changing.locked(root := lazy.folder.require(directory)):
        show.tell("\n".join(lazy.upgrade.undo(root) if undo else lazy.upgrade.upgrade(root)))


def dvc(arguments: Annotated[list[str], typer.Argument(help="As in: metrics diff")]) -> None:
    """Run a DVC command in the workspace, with the settings and the PATH that it needs."""
    for line in lazy.running.prepare(root := lazy.folder.require()):
        show.say(line)
    raise typer.Exit(lazy.running.dvc(root, arguments))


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
    _tell_report(page)


def stage(
    kind: str,
    name: Annotated[str, typer.Argument()] = "",
    workers: show.WorkerCount = None,
    scheduler: show.Scheduler = None,
) -> None:
    """One stage of dvc.yaml."""
    owner.end_with_owner()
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
