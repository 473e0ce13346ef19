"""The fit command."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from wabah.cli import show
from wabah.cli.data import Cumulative, MissingIsZero
from wabah.errors import InputError


class Language(StrEnum):
    en = "en"
    id = "id"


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
        float | None, typer.Option(help="With --data: the infectious period, which turns growth into R.")
    ] = None,
    cumulative: Cumulative = False,
    missing_is_zero: MissingIsZero = False,
    workers: show.WorkerCount = None,
    scheduler: show.Scheduler = None,
    lang: Annotated[Language, typer.Option(help="The language of the answer: English or Indonesian.")] = Language.en,
    json: show.Json = False,
) -> None:
    """Calibrate a model to case counts."""
    from wabah.outlook import combined
    from wabah.phrases import say
    from wabah.report import terminal
    from wabah.report.published import described
    from wabah.report.results import Fit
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
        show.say(say("spec_is_in", lang, spec=str(out / "spec.yaml")))
    show.say(terminal.periods_taken(job, lang))
    with Workers(workers, scheduler) as pool:
        summary = run_fit(job, out, pool, combined.stored_results)
    if json:
        show.as_json(summary)
    else:
        show.blocks(terminal.blocks(Fit(out, described(out, job)), lang))
        if len(job.regions) == 1:  # whose table has R0
            show.tell(job.convention[lang])
        show.tell(say("results_are_in", lang, out=str(out)))
    if all(each.status in ("refused", "failed") for each in summary.regions.values()):
        first, entry = next(iter(summary.regions.items()))
        raise InputError(f"no region could be fitted. {first}: {entry.warnings[0]}")
