"""A fit's answer as the command line prints it."""

from wabah.fitting.results import RegionResult, Trend
from wabah.phrases import plain_name, say
from wabah.report.digits import chance, change_in_unit, span
from wabah.runs.changes import leading_verdict, verdict

Block = str | tuple[list[str], list[list[str]]]  # a line, or a table's headings and rows
_FIRST = (
    "growth_latest",
    "R_latest",
    "growth_now",
    "R_now",
    "R_local",
    "R0",
    "force_per_year",
    "growth_per_year",
    "R_eff",
)


def answer(results: dict[str, RegionResult]) -> list[Block]:
    """The surest rise is at the top."""
    regions = dict(sorted(results.items(), key=lambda pair: pair[1].rank))
    blocks = [_trends(regions), *_signals(regions)]
    if len(regions) == 1 and (estimates := next(iter(regions.values())).estimates):
        order = sorted(estimates, key=lambda key: _FIRST.index(key) if key in _FIRST else len(_FIRST))
        rows = [[key, plain_name(key, "en"), span(estimates[key], "en"), estimates[key].evidence] for key in order]
        blocks.append((["quantity", "is", "estimate (95% interval)", "evidence"], rows))
    for name, each in regions.items():
        if each.years_without_indigenous is not None:
            blocks.append(f"{name}: {say('years_without', 'en', years=each.years_without_indigenous)}")
        if each.infection:
            blocks.append(f"{name}: {say(f'taken_as_{each.infection}', 'en')}")
        blocks += [f"{name}: {warning}" for warning in each.warnings]
    return blocks


def _change(trend: Trend | None) -> str:
    return f"{change_in_unit(trend, 'en')} a {trend.unit}" if trend else "–"


def _trends(regions: dict[str, RegionResult]) -> Block:
    latest = next((each.latest for each in regions.values() if each.latest), None)
    headings = ["region", "cases now", "change, % (95% interval)", "R now"]
    if latest:
        stretch = {14: "14 days", 28: "4 weeks"}.get(
            latest.days, "2 months" if latest.days > 55 else f"{latest.days} days"
        )
        headings = ["region", f"cases in the last {stretch}", "change, % (95% interval)", "R latest"]
    rows = [
        [name, leading_verdict(each), _change(each.leading), span(each.leading.number if each.leading else None, "en")]
        for name, each in regions.items()
    ]
    if any(each.beside for each in regions.values()):
        headings.append("season-free trend, %")
        for row, each in zip(rows, regions.values(), strict=True):
            row.append(f"{verdict(each)}, {_change(each.beside)}" if each.beside else "–")
    return headings, rows


def _signals(regions: dict[str, RegionResult]) -> list[Block]:
    peaks = [(name, peak) for name, each in regions.items() if (peak := each.forecast.likeliest_signal)]
    rows = [
        [name, chance(peak.chance_above), peak.start, f"{peak.quantile(0.5):,.0f}", f"{peak.threshold:,.0f}"]
        for name, peak in sorted(peaks, key=lambda pair: -pair[1].chance_above)
    ]
    headings = ["region", "highest chance of a signal, next three months", "from", "forecast", "threshold"]
    return [(headings, rows)] if rows else []
