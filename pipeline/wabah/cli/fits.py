"""The fit command."""

from pathlib import Path
from typing import Annotated

import typer

from wabah import lazy
from wabah.cli import show
from wabah.cli.data import Cumulative
from wabah.errors import InputError

_ANSWERS = ("growth_now", "R_now", "R_local", "R0", "force_per_year", "growth_per_year", "R_eff")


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
    workers: show.WorkerCount = None,
    scheduler: show.Scheduler = None,
    json: show.Json = False,
) -> None:
    """Calibrate a model to case counts."""
    if (name is None) == (not data) or (name and (disease or population or infectious_days or cumulative)):
        raise InputError("give either a fit's name or spec file, or --data FILE with --disease and --population.")
    if name:
        job, out = lazy.specs.named(name, region or [], out)
    else:
        job, out = lazy.specs.automatic(data or [], disease, region or [], population, out, infectious_days, cumulative)
        spec = out / "spec.yaml"
        show.say(f'The spec is in {spec}. To change it, edit it and run: wabah fit "{spec}"')
    with lazy.workers.Workers(workers, scheduler) as pool:
        summary = lazy.run.run_fit(job, out, pool, lazy.combined.stored_results)
    if json:
        show.as_json(summary)
    else:
        if lazy.combined.recurs(job):
            _signals(lazy.combined.stored_results(out))
        _estimates(summary)
        show.tell(f'{summary.convention}\nResults are in {out}. For a report, run: wabah report "{out}"')
    if all(each.status in ("refused", "failed") for each in summary.regions.values()):
        first, entry = next(iter(summary.regions.items()))
        raise InputError(f"no region could be fitted. {first}: {entry.warnings[0]}")


def _span(each: "lazy.digits.Estimate | None") -> str:
    return lazy.digits.span(each, "en")


def _change(region: "lazy.run.RegionResult") -> str:
    unit, days = ("week", 7) if region.now and region.now.brief else ("year", 365.25)
    return f"{lazy.digits.yearly_change(region.growth, 'en', days)} a {unit}" if region.growth else "–"


def _signals(results: "dict[str, lazy.run.RegionResult]") -> None:
    peaks = {name: each.forecast.likeliest_signal for name, each in results.items()}
    rows = [
        (name, lazy.digits.chance(p.chance_above), p.start, f"{p.quantile(0.5):,.0f}", f"{p.threshold:,.0f}")
        for name, p in sorted(((n, p) for n, p in peaks.items() if p), key=lambda pair: -pair[1].chance_above)
    ]
    if rows:
        show.table(["region", "highest chance of a signal, next three months", "from", "forecast", "threshold"], rows)


def _estimates(summary: "lazy.run.Summary") -> None:
    """The answer first, and the fastest growth at the top."""
    regions = dict(sorted(summary.regions.items(), key=lambda pair: pair[1].rank))
    rows = [[name, lazy.changes.verdict(each), _change(each), _span(each.number)] for name, each in regions.items()]
    show.table(["region", "cases now", "change, % (95% interval)", "R now"], rows)
    if len(regions) == 1 and (estimates := next(iter(regions.values())).estimates):
        order = sorted(estimates, key=lambda key: key not in _ANSWERS)
        lines = [
            [key, lazy.phrases.plain_name(key, "en"), _span(estimates[key]), estimates[key].evidence] for key in order
        ]
        show.table(["quantity", "is", "estimate (95% interval)", "evidence"], lines)
    for name, each in regions.items():
        if each.years_without_indigenous is not None:
            show.tell(f"{name}: {lazy.phrases.say('years_without', 'en', years=each.years_without_indigenous)}")
        if each.infection:
            show.tell(f"{name}: {lazy.phrases.say(f'taken_as_{each.infection}', 'en')}")
        for warning in each.warnings:
            show.tell(f"{name}: {warning}")
