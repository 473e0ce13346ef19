"""The fit command."""

from pathlib import Path
from typing import Annotated

import typer

from wabah import lazy
from wabah.cli import show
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
    workers: show.WorkerCount = None,
    scheduler: show.Scheduler = None,
    json: show.Json = False,
) -> None:
    """Calibrate a model to case counts."""
    if (name is None) == (not data) or (name and (disease or population)):
        raise InputError("give either a fit's name or spec file, or --data FILE with --disease and --population.")
    if name:
        job, out = lazy.specs.named(name, region or [], out)
    else:
        job, out = lazy.specs.automatic(data or [], disease, region or [], population, out)
        spec = out / "spec.yaml"
        show.say(f'The spec is in {spec}. To change it, edit it and run: wabah fit "{spec}"')
    with lazy.workers.Workers(workers, scheduler) as pool:
        summary = lazy.run.run_fit(job, out, pool)
    if json:
        show.as_json(summary)
    else:
        _estimates(summary)
        show.tell(f'{summary.convention}\nResults are in {out}. For a report, run: wabah report "{out}"')
    if all(each.status in ("refused", "failed") for each in summary.regions.values()):
        first, entry = next(iter(summary.regions.items()))
        raise InputError(f"no region could be fitted. {first}: {entry.warnings[0]}")


def _estimates(summary: "lazy.run.Summary") -> None:
    regions = summary.regions
    if len(regions) == 1:
        ((name, each),) = regions.items()
        show.tell(f"{name}: {each.status}")
        rows = [(key, show.span(e.central, e.lower, e.upper), e.evidence) for key, e in each.estimates.items()]
        show.table(["quantity", "estimate (95% interval)", "evidence"], rows)
    else:
        keys, lines = ("growth_per_year", "R_eff", "R0"), []
        for name, each in regions.items():
            known = [each.estimates[key] for key in keys if key in each.estimates]
            lines.append(
                [name, each.status, *(f"{show.span(e.central, e.lower, e.upper)} {e.evidence}" for e in known)]
            )
        show.table(["region", "status", *keys], lines)
    for name, each in regions.items():
        for warning in each.warnings:
            show.tell(f"{name}: {warning}")
