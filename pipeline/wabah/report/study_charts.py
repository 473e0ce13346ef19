"""Figures of a model's trajectories and of a study's tables."""

import itertools

import numpy as np
import pandas as pd

from wabah.analysis.results import Bifurcation, BranchPoint
from wabah.models.model import Model
from wabah.phrases import local, say
from wabah.report.chart import BLACK, BLUE, COLOURS, DASHES, RED, Chart, Layer
from wabah.studies.results import Line, Redrawn


def _lines(chart: Chart, curves: list[Line]) -> Chart:
    for index, curve in enumerate(curves):
        colour, dash = COLOURS[index % len(COLOURS)], DASHES[(index + index // len(COLOURS)) % len(DASHES)]
        chart.layers.append(Layer("line", local(curve.label, chart.language), colour, curve.x, curve.y, dash=dash))
    return chart


def trajectories(model: Model, runs: list[pd.DataFrame], swept: str | None) -> Chart:
    """Every compartment or, in a sweep, the infected ones."""
    curves = [
        Line(label=f"{name}, {swept} = {run[swept].iloc[0]:.4g}" if swept else name, x=run.t, y=run[name])
        for run in runs
        for name in (model.all_infected if swept else model.compartments)
    ]
    return _lines(Chart(model.name, say("days", "en"), "size of the compartment", "en"), curves)


def bifurcation(found: Bifurcation, against_r0: bool) -> Chart:
    def place(point: BranchPoint) -> float:
        return point.R0 if against_r0 else point.value

    label = f"R0, as {found.parameter} varies" if against_r0 else found.parameter
    chart = Chart(found.parameter, label, "infected at equilibrium", "en", plain=True)
    for _, branch in itertools.groupby(sorted(found.points, key=_branch), _branch):
        for stable, stretch in itertools.groupby(branch, lambda point: point.stable):
            points = list(stretch)
            name, colour, dash = ("stable", BLUE, ()) if stable else ("unstable", RED, DASHES[1])
            chart.layers.append(
                Layer("line", name, colour, [*map(place, points)], [p.infected for p in points], dash=dash)
            )
    for point in found.turning_points:
        chart.layers.append(Layer("points", "turning point", BLACK, [place(point)], [point.infected]))
    if found.threshold:
        at = 1.0 if against_r0 else found.threshold
        name = f"R0 = 1, {found.direction}" if found.direction else "R0 = 1"
        chart.layers.append(Layer("points", name, BLACK, [at], [0], shape="s"))
    return chart


def _branch(point: BranchPoint) -> tuple[str, int]:
    return point.kind, point.branch


def figure(entry: Redrawn, language: str) -> Chart:
    title, unit = entry.title[language], entry.unit[language]
    if table := entry.table:
        values = np.array(table.values, float)
        order = np.argsort(-np.nanmean(values, axis=1))
        chart = Chart(title, unit, "", language, rows=[table.regions[row] for row in order])
        for index, year in enumerate(table.years):
            colour, shape = COLOURS[index % len(COLOURS)], "os"[index % 2]
            chart.layers.append(
                Layer("points", str(year), colour, values[order, index], np.arange(len(order)), shape=shape)
            )
        return chart
    across = f"{entry.against}, {unit}" if entry.against else say("days", language)
    up = f"{entry.show[0]}, {unit}".strip(", ") if len(entry.show) == 1 else unit
    return _lines(Chart(title, across, up, language), entry.curves)
