"""fit, forecast, backtest, control and calibrate."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from wabah.cli import show
from wabah.errors import InputError

SpecName = Annotated[str, typer.Argument(metavar="NAME-or-SPEC", help="A fit in params.yaml, or a spec file.")]
Stored = Annotated[str, typer.Argument(metavar="FIT", help="A fit in the workspace, or the folder of one.")]
Horizon = Annotated[int | None, typer.Option(help="Periods ahead, of the data's own length.")]


def _span(each: dict[str, Any], middle: str = "median") -> str:
    from wabah.report.digits import interval

    return interval(
        each["best"] if each.get(middle) is None and "best" in each else each[middle],
        each["lower"],
        each["upper"],
        "en",
    )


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
    from wabah.fitting.run import run_fit
    from wabah.fitting.workers import Workers
    from wabah.workspace import specs

    if name:
        job, out = specs.named(name, region or [], out)
    else:
        job, out = specs.automatic(data or [], disease, region or [], population, out)
        spec = out / "spec.yaml"
        show.say(f'The spec is in {spec}. To change it, edit it and run: wabah fit "{spec}"')
    with Workers(workers, scheduler) as pool:
        summary = run_fit(job, out, pool)
    if json:
        show.as_json(summary)
    else:
        _estimates(summary)
        show.tell(f'{summary["convention"]}\nResults are in {out}. For a report, run: wabah report "{out}"')
    if all(each["status"] in ("refused", "failed") for each in summary["regions"].values()):
        first, entry = next(iter(summary["regions"].items()))
        raise InputError(f"no region could be fitted. {first}: {entry['warnings'][0]}")


def _estimates(summary: dict[str, Any]) -> None:
    regions = summary["regions"]
    if len(regions) == 1:
        ((name, each),) = regions.items()
        show.tell(f"{name}: {each['status']}")
        rows = [(key, _span(value), value["evidence"]) for key, value in each["estimates"].items()]
        show.table(["quantity", "estimate (95% interval)", "evidence"], rows)
    else:
        keys = ("growth_per_year", "R_eff", "R0")
        cells = {
            name: [f"{_span(e)} {e['evidence']}" for key in keys if (e := each["estimates"].get(key))]
            for name, each in regions.items()
        }
        show.table(
            ["region", "status", *keys], [(name, each["status"], *cells[name]) for name, each in regions.items()]
        )
    for name, each in regions.items():
        for warning in each["warnings"]:
            show.tell(f"{name}: {warning}")


def forecast(
    name: Stored,
    horizon: Horizon = None,
    region: show.Regions = None,
    by: Annotated[int | None, typer.Option(help="Forecast to the end of this year.")] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print every quantile as CSV.")] = False,
    json: show.Json = False,
) -> None:
    """Quantiles of reported cases in the coming periods."""
    import pandas as pd

    from wabah import files
    from wabah.fitting.outlook import outlook
    from wabah.workspace.specs import results_folder

    found = outlook(results_folder(name), region or [], horizon, by)
    if json:
        return show.as_json(found)
    rows = [{"region": key} | period for key, each in found["regions"].items() for period in each["periods"]]
    if csv:
        flat = [row | {f"q{level}": value for level, value in row.pop("quantiles").items()} for row in rows]
        sys.stdout.write(files.to_csv(pd.DataFrame(flat).drop(columns="quantiles", errors="ignore")))
    else:
        cells = [
            (
                r["region"],
                r["group"],
                r["start"],
                r["end"],
                *(f"{r['quantiles'][q]:,.0f}" for q in ("0.05", "0.5", "0.95")),
            )
            for r in rows
        ]
        show.table(["region", "group", "start", "end", "5%", "median", "95%"], cells)
        last = {key: each["below_1_per_1000"][-1] for key, each in found["regions"].items() if each["below_1_per_1000"]}
        if last:
            from wabah.report.digits import chance

            show.table(
                ["region", "year", "chance of under 1 case per 1,000"],
                [(k, v["year"], chance(v["probability"])) for k, v in last.items()],
            )
    for warning in found["warnings"]:
        show.say(warning)


def backtest(
    name: SpecName,
    origin: Annotated[
        list[str] | None, typer.Option(help="The last year or month used: 2014, 2019-06. May be repeated.")
    ] = None,
    horizon: Horizon = None,
    region: show.Regions = None,
    out: Annotated[Path | None, typer.Option(help="The folder for backtest.json. Default: fits/NAME.")] = None,
    workers: show.WorkerCount = None,
    scheduler: show.Scheduler = None,
    json: show.Json = False,
) -> None:
    """Score forecasts from earlier origins against a plain baseline."""
    from wabah.fitting.backtest import backtest, read_origins
    from wabah.fitting.workers import Workers
    from wabah.workspace import specs

    job, out = specs.named(name, region or [], out)
    with Workers(workers, scheduler) as pool:
        found = backtest(job, out, pool, read_origins(job, origin) if origin else None, horizon)
    if not found["count"]:
        raise InputError(
            "no forecast could be scored. A backtest needs method: bayes, three years before an origin, and data after."
        )
    if json:
        return show.as_json(found)
    rows = [
        (key, each["count"], *(show.number(each[k], 2) for k in ("relative_wis", "coverage_90")))
        for key, each in [*found["regions"].items(), ("all", found)]
    ]
    show.table(["region", "forecasts", f"WIS / that of the {found['baseline']}", "90% coverage"], rows)
    show.tell(
        f"Origins: {', '.join(found['origins'])}. Fits left out as refused or not converged: {found['fits_left_out']}."
    )


def control(
    name: Stored,
    parameter: Annotated[
        str | None, typer.Option(help="Find this parameter's threshold. Default: a cut in transmission.")
    ] = None,
    number: Annotated[str, typer.Option(help="What to bring below 1: R0, or R_eff at the end of the data.")] = "R0",
    settings: show.Settings = None,
    start: Annotated[
        str | None, typer.Option("--from", help="With --set: the first day of the change, as 2024-01-31.")
    ] = None,
    horizon: Horizon = None,
    region: show.Regions = None,
    json: show.Json = False,
) -> None:
    """What the fitted model implies: what brings R below 1, or the cases that --set averts."""
    from wabah.fitting.outlook import implications
    from wabah.report.digits import chance
    from wabah.workspace.specs import results_folder

    found = implications(results_folder(name), region or [], number, parameter, show.pairs(settings), start, horizon)
    if json:
        return show.as_json(found)
    regions = found["regions"].items()
    rows: list[tuple[str, ...]]
    if settings:
        rows = [
            (key, e["from"], e["to"], _span(e["without"]), _span(e["averted"]), e["evidence"]) for key, e in regions
        ]
        show.table(["region", "from", "to", "cases as fitted", "cases averted", "evidence"], rows)
    elif parameter:
        rows = [
            (key, _span(e["now"]), _span(e["value_now"]), _span(e["threshold"]), chance(e["reachable"]), e["evidence"])
            for key, e in regions
        ]
        show.table(
            ["region", number, f"{parameter} now", f"{parameter} at {number} = 1", "within its range", "evidence"], rows
        )
    else:
        percent = {key: {side: 100 * value for side, value in e["cut"].items()} for key, e in regions}
        rows = [
            (key, _span(e["now"]), chance(e["already_below_1"]), _span(percent[key]), e["evidence"])
            for key, e in regions
        ]
        show.table(["region", number, "below 1 already", "cut in every infection rate, %", "evidence"], rows)
    for line in [found["meaning"], *found["warnings"]]:
        show.tell(line)


def calibrate(
    name: SpecName,
    data_sets: Annotated[int, typer.Option(help="How many to simulate and fit.")] = 200,
    region: show.Regions = None,
    workers: show.WorkerCount = None,
    scheduler: show.Scheduler = None,
    json: show.Json = False,
) -> None:
    """Check a spec by fitting data simulated from its own priors."""
    from wabah.fitting.calibration import calibrate
    from wabah.fitting.workers import Workers
    from wabah.workspace import specs

    with Workers(workers, scheduler) as pool:
        found = calibrate(specs.named(name, region or [], Path())[0], data_sets, pool)
    if json:
        return show.as_json(found)
    rows = [
        (key, f"{e['coverage_90']:.1%}", f"{e['uniform_p']:.3f}", " ".join(map(str, e["histogram"])))
        for key, e in found["quantities"].items()
    ]
    show.table(["quantity", "90% intervals cover", "p (uniform ranks)", "ranks by tenth"], rows)
    show.tell(", ".join(f"{count} {status}" for status, count in found["statuses"].items()))
