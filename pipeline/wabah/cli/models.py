"""analyze, simulate and audit."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wabah import files
from wabah.cli import show
from wabah.errors import InputError

if TYPE_CHECKING:
    from wabah.analysis.results import Bifurcation, Equilibrium

ModelName = Annotated[str, typer.Argument(metavar="MODEL", help="A built-in name, or a model file.")]


def analyze(
    name: ModelName,
    settings: show.Settings = None,
    infeasible: Annotated[
        bool, typer.Option("--infeasible", help="Also list equilibria with negative states.")
    ] = False,
    bifurcation: Annotated[
        str | None, typer.Option(metavar="PARAMETER", help="Follow the equilibria as this, or R0, varies.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="With --bifurcation: draw it to this .png, .svg or .pdf.")] = None,
    json: show.Json = False,
) -> None:
    """R0, equilibria, stability, sensitivity and thresholds of a model."""
    from wabah import phrases
    from wabah.analysis.analyze import analyze as analyze_model
    from wabah.analysis.bifurcation import bifurcation as branches_along
    from wabah.models.reader import load_model
    from wabah.report import plots, study_charts

    _check_plot(plot)
    if plot and not bifurcation:
        raise InputError("--plot draws a bifurcation diagram. Add --bifurcation, with a parameter or R0.")
    model = load_model(name).with_values(show.pairs(settings))
    found = analyze_model(model, infeasible)
    if bifurcation:
        branches = branches_along(model, bifurcation)
        found = found.but(bifurcation=branches)
        if plot:
            plots.save(study_charts.bifurcation(branches, bifurcation != branches.parameter), plot)
    if json:
        return show.as_json(found)
    if found.flows:
        show.table(["flow", "as inferred from the equations"], found.flows.items())
    for disease, each in found.by_disease.items():
        formula = f" = {each.short_formula or each.formula}" if each.formula else ""
        show.tell(f"R0{f' of {disease}' if disease else ''} = {each.R0:.10g}{formula}")
        for key, text in each.where.items():
            show.tell(f"  where {key} = {text}")
        rows = [
            (key, value, each.sensitivity[key], each.thresholds[key] or "none")
            for key, value in found.parameters.items()
        ]
        show.table(["parameter", "value", "sensitivity", "R0 = 1 at"], rows)
    show.tell(found.convention)
    if cycle := found.periodic:
        word = "stable" if cycle.stable else "unstable"
        show.tell(phrases.say("periodic_threshold", "en", days=cycle.days, R0=cycle.R0, word=word))
        show.tell("The states and eigenvalues below are those of the averaged rates.")
    if found.time != "day":
        show.tell(f"Rates and eigenvalues are per {found.time}.")
    for total in found.conserved:
        show.tell(f"{total} is conserved, and its zero eigenvalue decides nothing.")
    if found.assumed:
        show.tell(f"Assumed, and not from a source: {', '.join(found.assumed)}.")
    for point in found.equilibria:
        _equilibrium(point, several=bool(found.diseases), steady=not model.seasonal)
    show.tell(
        "\nThe list is complete." if found.complete else "\nThe list is from a numerical search, and may lack some."
    )
    if found.bifurcation:
        _bifurcation(found.bifurcation)
    for warning in found.warnings:
        show.tell(f"Warning: {warning}")


def _check_plot(plot: Path | None) -> None:
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot {plot}: give a name that ends in .png, .svg or .pdf.")


def _bifurcation(found: "Bifurcation") -> None:
    name = found.parameter
    if found.threshold is None:
        show.tell(f"\nNo value of {name} makes R0 = 1.")
    else:
        what = f"the bifurcation is {found.direction}" if found.direction else "no endemic equilibrium branches off"
        show.tell(f"\nR0 = 1 at {name} = {found.threshold:.7g}, and there {what}.")
    for point in found.turning_points:
        show.tell(f"Two endemic equilibria meet at a turning point: {name} = {point.value:.6g}, R0 = {point.R0:.6g}.")


def _equilibrium(point: "Equilibrium", several: bool, steady: bool) -> None:
    kind = point.kind.replace("_", "-") + (f" ({', '.join(point.diseases)})" if several and point.diseases else "")
    kind += "" if point.at_rest else ", no equilibrium"
    failing = [each.name for each in point.routh_hurwitz.conditions if not each.holds]
    roots = [f"{real:.7g}" + (f"{imaginary:+.7g}i" if imaginary else "") for real, imaginary in point.eigenvalues]
    verdict = f"{point.stability}, {point.type}" if steady and point.at_rest else point.stability
    show.tell(f"\n{kind.capitalize()}{'' if point.feasible else ', not feasible'}: {verdict}")
    show.tell("  state          " + ", ".join(f"{name} = {value:.7g}" for name, value in point.state.items()))
    show.tell("  eigenvalues    " + ", ".join(roots))
    show.tell("  polynomial     " + ", ".join(map(show.number, point.polynomial)))
    show.tell("  Routh-Hurwitz  " + (f"not positive: {', '.join(failing)}" if failing else "all determinants positive"))


def simulate(
    name: ModelName,
    days: Annotated[float, typer.Option(help="How long to run.")],
    settings: show.Settings = None,
    sweep: Annotated[str | None, typer.Option(metavar="NAME=A,B,C", help="Run once for each value.")] = None,
    step: Annotated[
        float | None, typer.Option(help="Days between rows. Default: 1, or less for under 10 days.")
    ] = None,
    rk4: Annotated[bool, typer.Option("--rk4", help="Classical Runge-Kutta, with --step as its fixed step.")] = False,
    plot: Annotated[Path | None, typer.Option(help="Also draw the curves to this .png, .svg or .pdf file.")] = None,
) -> None:
    """Print a model's trajectories as CSV."""
    import pandas

    from wabah.models.reader import load_model
    from wabah.report import plots, study_charts
    from wabah.solver.simulate import below_zero
    from wabah.solver.simulate import simulate as simulate_model

    _check_plot(plot)
    model, swept = (
        load_model(name).with_values(show.pairs(settings)),
        show.pairs([sweep] if sweep else None),
    )
    changes = [{key: value} for key, values in swept.items() for value in values.split(",")] or [{}]
    runs = []
    for each in map(model.with_values, changes):
        path = simulate_model(each, days, step, rk4)
        for warning in below_zero(each, path):
            show.say(f"Warning: {warning}")
        runs.append(path.assign(**{key: each.values[key] for key in swept})[[*swept, *path]])
    if plot:
        plots.save(study_charts.trajectories(model, runs, next(iter(swept), None)), plot)
    sys.stdout.write(files.to_csv(pandas.concat(runs)))


def audit(
    study: Annotated[str | None, typer.Argument(help="A built-in name, or a study file. Default: all.")] = None,
    json: show.Json = False,
) -> None:
    """Recompute what a study prints, and judge each claim."""
    from wabah.studies.audit import audit as audit_claims
    from wabah.studies.audit import count_verdicts

    claims = audit_claims(study)
    counts = count_verdicts(claims)
    if json:
        return show.as_json({"claims": claims, "counts": counts})
    for name in dict.fromkeys(claim.study for claim in claims):
        show.tell(name)
        rows = [
            (
                each.id,
                each.printed,
                _computed(each.computed),
                each.verdict,
                each.reason if each.verdict == "match" else each.remarks("en"),
            )
            for each in claims
            if each.study == name
        ]
        show.table(["claim", "printed", "computed", "verdict", "note"], rows)
    show.tell(f"{len(claims)} claims: " + ", ".join(f"{count} {verdict}" for verdict, count in counts.items()))


def _computed(value: Any) -> str:
    return ", ".join(map(show.number, value)) if isinstance(value, list) else show.number(value, 10)
