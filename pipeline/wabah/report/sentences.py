"""The sentences of the report's details, each generated from the results."""

import math

from wabah.fitting.checks import Comparison, compare
from wabah.fitting.results import RegionResult
from wabah.phrases import local, say
from wabah.report.digits import chance, interval, significant
from wabah.report.findings import Finding
from wabah.report.published_sentences import ENDEMIC, compared_with
from wabah.report.results import Fit
from wabah.report.trends import NAMES
from wabah.studies.results import Judged


def years_of(fit: Fit) -> str:
    curves = [curve for region in fit.regions.values() for curve in region.curves if not len(curve.time)]
    if not curves:
        return ""
    ends = min(each.start[0] for each in curves), max(each.end[-1] for each in curves)
    return "–".join(sorted({str(day)[:4] for day in ends}))


def made_of(region: RegionResult, language: str) -> str:
    share = region.forecast.model_share
    return say(
        "made_of_model" if share == 1 else "made_of_both" if share else "made_of_regression", language, share=share
    )


def endemicity(incidence: float, language: str) -> str:
    """The national malaria programme's classes."""
    return say("api_low" if incidence < 1 else "api_medium" if incidence <= 5 else "api_high", language)


def stability(fit: Fit, finding: Finding, language: str) -> str:
    shares, parts = finding.result.stability, []
    if not shares or not finding.tells_number:
        return ""
    if claim := fit.published("stability"):
        parts.append(
            say(
                "stability_published",
                language,
                word=say(str(claim.means), language),
                computed=say(str(claim.computed), language),
            )
        )
    if shares["disease_free_undecided"] > 0.5:
        parts.append(say("stability_undecided", language))
    elif fit.summary.method == "mle":
        parts.append(
            say(
                "stability_best",
                language,
                word=say("stable" if shares["disease_free_stable"] else "unstable", language),
            )
        )
    else:
        parts.append(
            say(
                "stability_fitted",
                language,
                free=chance(shares["disease_free_stable"]),
                endemic=chance(shares["endemic_stable"]),
            )
        )
        if finding.verdict in ENDEMIC and finding.estimates["R0"].evidence == "prior":
            parts.append(say("stability_assumed", language))
    return " ".join(parts)


def cut(finding: Finding, language: str) -> str:
    """1 - 1/R rises with R, so the interval carries over."""
    key, number = compared_with(finding, "R0" if finding.verdict in ENDEMIC else "R_eff")
    if number is None or math.isnan(number.lower + number.upper) or not number.middle > 1:
        return ""
    middle, lower, upper = (100 * (1 - 1 / max(value, 1)) for value in number[:3])
    name = "R0" if key == "R0" else NAMES[finding.trends[0].kind][1]
    return say(
        "cut_by_period" if finding.result.R_eff_by_infectious_days else "cut",
        language,
        key=key,
        share=interval(middle, lower, upper, language),
        evidence=say(f"evidence_{finding.estimates[name].evidence}", language),
    )


def backtest(fit: Fit, language: str, region: str | None = None) -> str:
    """For the whole fit; or for one region, where the forecasts lost there."""
    scores = fit.backtest
    if not scores.relative_wis > 0:
        return "" if region else say("backtest_none", language)
    baseline, skill = say(scores.rival.replace(" ", "_"), language), scores.skill()
    if region:
        own = scores.regions.get(region)
        if own and scores.skill(own) >= 1 and len(fit.regions) > 1:
            return say("backtest_lost_here", language, baseline=baseline, score=scores.skill(own), count=own.count)
        return ""
    facts = {"score": skill, "coverage": scores.coverage_90, "count": scores.count, "baseline": baseline}
    text = say("backtest_won" if skill < 1 else "backtest_lost", language, **facts)
    if scores.signals and scores.ar_signals:
        text += " " + say("backtest_signals", language, rival=scores.ar_signals.brier, **scores.signals.given())
    return text


def rivals(first: Fit, second: Fit, language: str) -> str:
    results = [compare(each, second.regions[name]) for name, each in first.regions.items() if name in second.regions]
    if not (found := [each for each in results if each]):
        return ""
    difference, error = sum(each.difference for each in found), math.hypot(*(each.se for each in found))
    total = Comparison(found[0].method, difference, error)
    winner = {1: first, -1: second}.get(total.favoured)
    score = say(
        f"score_{total.method}",
        language,
        difference=total.difference * (1 if total.method == "loo" else -2),
        se=total.se,
    )
    text = say(
        "rival_better" if winner else "rival_tie",
        language,
        first=first.name,
        second=second.name,
        winner=winner.name if winner else "",
        score=score,
    )
    unreliable = sum(each.unreliable for each in found)
    return f"{text} {say('rival_unreliable', language, count=unreliable)}" if unreliable else text


def computed(claim: Judged, language: str) -> str:
    """A claim's recomputed value, to a few more digits than were printed."""
    value = claim.computed
    if isinstance(value, list):
        return "; ".join(significant(each, language, 4) if isinstance(each, float) else str(each) for each in value)
    if isinstance(value, float):
        digits = len("".join(filter(str.isdigit, claim.printed.lower().partition("e")[0])).lstrip("0"))
        return significant(value, language, min(max(digits + 2, 4), 11) if claim.printed_value is not None else 5)
    return "–" if value is None else word(value, language)


def word(text: str, language: str) -> str:
    """The audit's own words in the reader's language; anything else is a name, and stays."""
    known = ("stable", "unstable", "undecided", "node", "spiral", "saddle", "degenerate", "feasible", "infeasible")
    if text in (*known, "rises", "falls", "constant", "rises and falls", "forward", "backward"):
        return say(text.replace(" ", "_"), language)
    return say("not_in", language, names=text.removeprefix("not in ")) if text.startswith("not in ") else text


def fixed(value: float | None, decimals: int, language: str) -> str:
    return "–" if value is None or math.isnan(value) else local(f"{value:,.{decimals}f}", language).replace("-", "−")
