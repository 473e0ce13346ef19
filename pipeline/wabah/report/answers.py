"""The figures that answer a reader's question: published against fitted, the trend now, and the early warning."""

import math

import numpy as np

from wabah.fitting.data import Series
from wabah.fitting.results import DAYS_IN
from wabah.outlook.signals import same_period, threshold
from wabah.phrases import say
from wabah.report.chart import BLACK, BLUE, GREY, RED, Chart, Layer
from wabah.report.digits import significant, span
from wabah.report.fit_charts import cases_label, counts, when
from wabah.report.results import Fit
from wabah.report.sentences import compared_with, printed
from wabah.runs.changes import leading_verdict, verdict

_MOST_ROWS = 12
_SURE = 0.95


def against_published(fits: list[Fit], language: str) -> Chart | None:
    chart = Chart(say("against_published", language), say("r_axis", language), "", language, stacked=True, reference=1)
    for fit in fits:
        key, value = printed(fit)
        estimates = [found for each in fit.usable.values() if (found := compared_with(each, key)[1])]
        if not value or not estimates or fit.study is None:
            continue
        claim, row = fit.published("stability"), len(chart.rows)
        word = str(claim.means) if claim else "stable" if value < 1 else "unstable" if value > 1 else ""
        state = f" · {say(f'state_{word}', language)}" if word in ("stable", "unstable") else ""
        chart.rows.append(f"{fit.study.short}: {significant(value, language, 4)}{state}")
        chart.rows.append(f"↳ {_fitted_row(fit, span(estimates[0], language), language)}")
        middle, lower, upper = ([getattr(each, part) for each in estimates] for part in ("central", "lower", "upper"))
        chart.layers += [
            Layer("points", say("published", language).lower(), RED, [value], [row], shape="s"),
            Layer("points", say("fitted_key", language, key="R"), BLUE, middle, [row + 1] * len(middle), lower, upper),
        ]
    return chart if chart.rows else None


def _fitted_row(fit: Fit, number: str, language: str) -> str:
    shares = [each.stability for each in fit.usable.values()]
    stable = sum(each.get("disease_free_stable", 0) >= _SURE for each in shares)
    unstable = sum(
        each.get("disease_free_stable", 1) + each.get("disease_free_undecided", 0) <= 1 - _SURE for each in shares
    )
    if len(fit.regions) > 1:
        return say("fitted_regions", language, total=len(shares), stable=stable, unstable=unstable)
    state = "state_stable" if stable else "state_unstable" if unstable else "state_undecided"
    return f"{say('fitted_row', language)}: {number} · {say(state, language)}"


def ranking(fit: Fit, language: str) -> Chart | None:
    """The first regions, by how surely cases are rising."""
    shown = [(name, e, e.leading) for name, e in fit.usable.items() if e.leading and verdict(e) != "steady"]
    shown = shown if len(shown) <= _MOST_ROWS + 3 else shown[:_MOST_ROWS]
    if not shown:
        return None
    _, first, leading = shown[0]
    rows, label = [name for name, _, _ in shown], say("factor_axis", language, unit=say(leading.unit, language))
    title = say("rank_latest" if first.latest else "rank_now" if first.now else "rank_long_run", language)
    chart, years = Chart(title, label, "", language, rows=rows, reference=1), DAYS_IN[leading.unit] / DAYS_IN["year"]
    for row, (_, region, (_, growth, _, _)) in enumerate(shown):
        middle, lower, upper = (
            math.exp(min(each * years, 20)) for each in (growth.central, growth.lower, growth.upper)
        )
        colour, shape = {"rising": (RED, "s"), "falling": (BLUE, "o")}.get(leading_verdict(region), (GREY, "o"))
        chart.layers.append(Layer("points", "", colour, [middle], [row], [lower], [upper], shape=shape))
    return chart


def channel(fit: Fit, name: str, language: str) -> Chart | None:
    """The last year's counts and the forecast, against the usual range and the threshold."""
    region = fit.regions[name]
    if not fit.warns or not region.forecast.soon:
        return None
    curve = region.curves[0]
    past = Series(start=curve.start, end=curve.end, value=curve.observed)
    lately = past.where(past.end > past.end[-1] - 365)
    ahead = [each for each in region.forecast.periods if (each.measure, each.group) == (curve.measure, curve.group)]
    starts = np.append(lately.start, np.array([each.start for each in ahead], "datetime64[D]"))
    ends = np.append(lately.end, np.array([each.end for each in ahead], "datetime64[D]"))
    x, usual = when(starts, ends), [same_period(past, *each) for each in zip(starts, ends, strict=True)]
    least, most = np.array([(each.min(), each.max()) if len(each) else (np.nan, np.nan) for each in usual]).T
    limits = [threshold(fit.job.spec.threshold, past, *each) for each in zip(starts, ends, strict=True)]
    fan = {
        level: [lately.value[-1], *(each.quantile(level) for each in ahead)] for level in (0.05, 0.25, 0.5, 0.75, 0.95)
    }
    coming = x[lately.size - 1 :]
    chart = Chart(name, "", cases_label(curve, language), language, height=150, years=True)
    chart.layers = [
        Layer("band", say("usual_range", language), GREY, x, None, least, most),
        Layer("band", say("fan", language), BLUE, coming, None, fan[0.05], fan[0.95]),
        Layer("band", "", BLUE, coming, None, fan[0.25], fan[0.75]),
        Layer("line", say("signal_threshold", language), RED, x, limits, dash=(6, 3)),
        Layer("line", say("forecast", language), BLUE, coming, fan[0.5]),
        Layer("points", say("reported", language), BLACK, x[: lately.size], lately.value),
    ]
    return chart


def small(fit: Fit, name: str, language: str) -> Chart | None:
    """Of the latest counts and the fit, for a table's row."""
    curves = fit.regions[name].curves
    if not curves or fit.job.spec.ages:
        return None
    latest = slice(-12 if curves[0].end[-1] - curves[0].start[-1] > 300 else -36, None)
    x = when(curves[0].start[latest], curves[0].end[latest])
    layers = [
        Layer("line", "", BLUE, x, curves[0].fitted[latest]),
        Layer("points", "", BLACK, x, curves[0].observed[latest]),
    ]
    return Chart(name, "", "", language, layers, years=True)


def first(fit: Fit, language: str) -> Chart | None:
    """The one chart that answers for the whole fit."""
    if len(fit.regions) > 1:
        return ranking(fit, language)
    (name,) = fit.regions
    return channel(fit, name, language) or next(iter(counts(fit, name, language)), None)
