"""The fit command."""

from pathlib import Path
from typing import Annotated

import typer

from wabah.cli import show
from wabah.cli.data import Cumulative, MissingIsZero
from wabah.errors import InputError


def fit(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME-or-SPEC]", help="A fit in params.yaml, or a spec file.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="The folder for the results. Default: fits/NAME.")] = None,
    data: Annotated[
        list[Path] | None, typer.Option(help="Fit this table with a ready-made spec. May be repeated.")
    ] = None,
    disease: Annotated[str | None, typer.Option(help="With --data: the disease to fit.")] = None,
    region: show.Regions = None,
    population: Annotated[str | None, typer.Option(help="With --data: a population table, or a number.")] = None,
    infectious_days: Annotated[
        float | None, typer.Option(help="With --data: the days from one case to the next, which turn growth into R.")
    ] = None,
    cumulative: Cumulative = False,
    missing_is_zero: MissingIsZero = False,
    workers: show.WorkerCount = None,
    scheduler: show.Scheduler = None,
    json: show.Json = False,
) -> None:
    """Calibrate a model to case counts."""
    from wabah.outlook import combined
    from wabah.report import terminal
    from wabah.runs.run import run_fit
    from wabah.runs.workers import Workers
    from wabah.workspace import specs

    stated = {"cumulative": cumulative, "missing_is_zero": missing_is_zero}
    if (name is None) == (not data) or (name and (disease or population or infectious_days or any(stated.values()))):
        raise InputError("give either a fit's name or spec file, or --data FILE with --disease and --population.")
    if name:
        job, out = specs.named(name, region or [], out)
    else:
        job, out = specs.automatic(data or [], disease, region or [], population, out, infectious_days, stated)
        spec = out / "spec.yaml"
        show.say(f'The spec is in {spec}. To change it, edit it and run: wabah fit "{spec}"')
    show.say(job.periods_taken)
    with Workers(workers, scheduler) as pool:
        summary = run_fit(job, out, pool, combined.stored_results)
    if json:
        show.as_json(summary)
    else:
        results = combined.stored_results(out) if combined.recurs(job) else summary.regions
        show.blocks(terminal.answer(results))
        show.tell(f'{summary.convention}\nResults are in {out}. For a report, run: wabah report "{out}"')
    if all(each.status in ("refused", "failed") for each in summary.regions.values()):
        first, entry = next(iter(summary.regions.items()))
        raise InputError(f"no region could be fitted. {first}: {entry.warnings[0]}")
