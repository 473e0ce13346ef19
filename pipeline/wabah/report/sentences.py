"""The report's plain sentences, each generated from the results."""

import math
from collections import Counter
from collections.abc import Callable

from wabah.fitting.checks import Comparison, compare
from wabah.fitting.results import Estimate, Now, RegionResult
from wabah.outlook.signals import SIGNAL
from wabah.phrases import local, say, some
from wabah.report.digits import chance, change_in_unit, interval, significant, span, yearly_change
from wabah.report.results import ENDEMIC, Fit
from wabah.runs.changes import leading_verdict, verdict
from wabah.studies.results import Judged


def years_of(fit: Fit) -> str:
    curves = [curve for region in fit.regions.values() for curve in region.curves]
    if not curves:
        return ""
    ends = min(each.start[0] for each in curves), max(each.end[-1] for each in curves)
    return "–".join(sorted({str(day)[:4] for day in ends}))


def headline(fit: Fit, language: str) -> list[tuple[str, str]]:
    """(label, sentence): what was published, what the data show, where they disagree, and how sure that is."""
    lines = {"published": _published(fit, language), "data_show": _shown(fit, language)}
    if fit.warns:
        lines["coming"] = _coming(fit, language)
    if doubted := {name: each.doubts[0][language] for name, each in fit.usable.items() if each.doubts}:
        text = say("doubt_in", language, names=some(doubted, 3)) if len(fit.regions) > 1 else ""
        lines = {"check_first": text or next(iter(doubted.values()))} | lines
    if fit.usable:
        lines |= {"disagreement": _disagreement(fit, language), "how_sure": _certainty(fit, language)}
    return [(say(key, language), text) for key, text in lines.items() if text]


def _coming(fit: Fit, language: str) -> str:
    peaks = {name: peak for name, each in fit.usable.items() if (peak := each.forecast.likeliest_signal)}
    peaks = dict(sorted(peaks.items(), key=lambda pair: -pair[1].chance_above))
    likely = [name for name, peak in peaks.items() if peak.chance_above >= SIGNAL]
    name, top = next(iter(peaks.items()))
    soon = fit.regions[name].forecast.soon
    facts = {"start": soon[0].start, "end": soon[-1].end, "name": name, "chance": chance(top.chance_above)}
    if len(fit.regions) == 1:
        text = say("signal_here" if likely else "no_signal_here", language, **facts)
    else:
        text = say(
            "signal_in" if likely else "no_signal",
            language,
            count=len(likely),
            total=len(fit.regions),
            names=some(likely, 6),
            **facts,
        )
    rule = fit.job.spec.threshold
    kind = "permenkes" if rule == "permenkes" else "channel" if rule.startswith("mean") else "fixed"
    value = local(rule.removeprefix("mean+").removesuffix("sd"), language)
    return " ".join([text, say(f"rule_{kind}", language, value=value), say("no_declaration", language)])


def made_of(region: RegionResult, language: str) -> str:
    share = region.forecast.model_share
    return say(
        "made_of_model" if share == 1 else "made_of_both" if share else "made_of_regression", language, share=share
    )


def endemicity(incidence: float, language: str) -> str:
    """The national malaria programme's classes."""
    return say("api_low" if incidence < 1 else "api_medium" if incidence <= 5 else "api_high", language)


def printed(fit: Fit) -> tuple[str, float | None]:
    for key in ("R0", "R_eff"):
        if claim := fit.published(key):
            return key, claim.printed_value
    return "", None


def _published(fit: Fit, language: str) -> str:
    key, value = printed(fit)
    claim = fit.published(key)
    if value is None or fit.study is None or claim is None:
        return ""
    side = "above" if value > 1 else "below" if value < 1 else "at"
    kind = "assumed" if claim.verdict == "not_checkable" else "found"
    return say(
        f"published_{kind}",
        language,
        study=fit.study.short,
        key=key,
        value=significant(value, language, 4),
        meaning=say(f"meaning_{side}", language),
    )


def _shown(fit: Fit, language: str) -> str:
    left = len(fit.regions) - len(fit.usable)
    if not fit.usable:
        first = next(iter(fit.regions.values()))
        return say("nothing_usable", language, reason=warnings(first, language)[0])
    if len(fit.regions) == 1:
        (region,) = fit.usable.values()
        return _one_region(region, language)
    first = next(iter(fit.usable.values()))
    parts = [_stretch("now_is", first.latest or first.now, language), _many_regions(fit, leading_verdict, language)]
    if not first.now:
        parts.append(say("long_run_only", language))
    if first.beside:
        parts += [_stretch("season_free_is", first.now, language), _many_regions(fit, verdict, language)]
    if left:
        parts.append(say("many_left_out", language, count=left))
    return " ".join(filter(None, parts))


def _stretch(key: str, stretch: Now | None, language: str) -> str:
    if not stretch:
        return ""
    length = 10 if stretch.days < 45 or not stretch.start.endswith("-01") else 7  # whole months need no days
    return say(key, language, start=stretch.start[:length], end=stretch.end[:length])


def _many_regions(fit: Fit, verdict_of: Callable[[RegionResult], str], language: str) -> str:
    groups = {
        kind: [name for name, each in fit.usable.items() if verdict_of(each) == kind]
        for kind in ("rising", "falling", "unclear", "recurring", "steady")
    }
    return " ".join(
        say(f"many_{kind}", language, count=len(names), total=len(fit.regions), names=some(names, 4))
        for kind, names in groups.items()
        if names
    )


def _one_region(region: RegionResult, language: str) -> str:
    estimates, leading = region.estimates, region.leading
    if verdict(region) == "steady":
        steady = say("one_steady", language, R0=span(estimates.get("R0"), language))
        return f"{steady} {by_age(region, language)}".strip()
    if region.now is None or leading is None:
        change, number = yearly_change(region.growth, language), span(region.number, language)
        return f"{say('long_run', language, change=change)} R_eff: {number}. {say('long_run_only', language)}"
    facts = {"change": change_in_unit(leading, language), "unit": say(leading.unit, language)}
    parts = [_stretch("now_is", leading.stretch, language), say(f"one_{leading_verdict(region)}", language, **facts)]
    if "R_local" in estimates:
        parts.append(say("local_is", language, value=span(leading.number, language)))
    elif region.may_be_imported:
        parts.append(say("may_be_imported", language))
    elif leading.number:
        parts.append(say("number_is", language, value=span(leading.number, language)))
    if region.years_without_indigenous is not None:
        parts.append(say("years_without", language, years=region.years_without_indigenous))
    if region.beside:
        facts = {"change": change_in_unit(region.beside, language), "unit": say("year", language)}
        parts += [_stretch("season_free_is", region.now, language), say(f"one_{verdict(region)}", language, **facts)]
    elif not region.now.brief:
        parts.append(say("long_run", language, change=yearly_change(estimates["growth_per_year"], language)))
    elif "R0" in estimates:
        parts.append(say("basic_is", language, value=span(estimates["R0"], language)))
    return " ".join(parts)


def by_age(region: RegionResult, language: str) -> str:
    """Which infection the cases are taken for, and how much that matters."""
    if not region.infection:
        return ""
    other = "second" if region.infection == "first" else "first"
    names = {"force": "force_per_year", "other_force": f"force_per_year_if_{other}", "other_R0": f"R0_if_{other}"}
    facts = {key: span(region.estimates[name], language) for key, name in names.items()}
    return f"{say(f'taken_as_{region.infection}', language)} {say('force_is', language, **facts)}"


def compared_with(region: RegionResult, key: str) -> tuple[str, Estimate | None]:
    """What to set against a published R0 or R_eff. An R0 of another population than today's is no match for it."""
    basic, now = region.estimates.get("R0"), region.number
    # With next to no immunity they are one number, and the counts tell which side of 1 the effective one is on.
    same = basic and now and abs(basic.central - now.central) < 0.05 * now.central
    if key == "R0" and not (region.free_population_ratio or region.may_be_imported or same):
        return key, basic
    return "R_now" if region.now else "R_eff", region.number


def _disagreement(fit: Fit, language: str) -> str:
    key, value = printed(fit)
    if value is None:
        return ""
    estimates = {name: found for name, each in fit.usable.items() if (found := compared_with(each, key)[1])}
    if not estimates:
        return ""
    key = compared_with(next(iter(fit.usable.values())), key)[0]
    other_side = [
        name for name, each in estimates.items() if ((each.lower or 0) > 1 if value <= 1 else (each.upper or 2) < 1)
    ]
    outside = [name for name, each in estimates.items() if not (each.lower or 0) <= value <= (each.upper or math.inf)]
    if len(fit.regions) > 1:
        kind = ("above" if value <= 1 else "below") if other_side else "none"
        return say(f"disagree_many_{kind}", language, key=key, names=some(other_side, 4))
    ratio = (next(iter(estimates.values())).central or math.nan) / value if value else math.inf
    size = say(
        "times_higher" if ratio > 1 else "times_lower",
        language,
        times=significant(max(ratio, 1 / ratio), language),
        key=key,
    )
    (estimate,) = estimates.values()
    if not outside:
        return say("agree", language)
    kind = "side" if other_side else "open" if estimate.lower < 1 < estimate.upper else "size"
    return say(f"disagree_{kind}", language, size=size)


def _usual_evidence(fit: Fit, key: str) -> str:
    found = Counter(each.estimates[key].evidence for each in fit.usable.values() if key in each.estimates)
    return found.most_common(1)[0][0] if found else "prior"


def _certainty(fit: Fit, language: str) -> str:
    first = next(iter(fit.usable.values()))
    parts = []
    if verdict(first) in ENDEMIC or (first.now and first.now.brief and "R0" in first.estimates):
        parts.append(say(f"rests_on_{_usual_evidence(fit, 'R0')}", language, key="R0"))
    else:
        if len(fit.regions) == 1 and (stretch := first.latest or first.now):
            parts.append(say("chance_rising", language, chance=chance(stretch.chance_rising)))
        if first.R_eff_by_infectious_days and first.number and "R_local" not in first.estimates:
            parts.append(say("side_from_data", language))
        elif "R_eff" not in first.estimates:
            parts.append(say("no_period", language))
        if first.now:
            parts.append(say("latest_least_sure", language))
    doubtful = [name for name, each in fit.usable.items() if each.warnings]
    if doubtful:
        parts.append(say("see_warnings", language, names=some(doubtful, 3)))
    return " ".join(parts)


def warnings(result: RegionResult, language: str) -> list[str]:
    return result.warnings_in(language)


def stability(fit: Fit, region: RegionResult, language: str) -> str:
    shares, parts = region.stability, []
    if not shares:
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
        if verdict(region) in ENDEMIC and region.estimates["R0"].evidence == "prior":
            parts.append(say("stability_assumed", language))
    return " ".join(parts)


def cut(region: RegionResult, language: str) -> str:
    """1 - 1/R rises with R, so the interval carries over."""
    key, each = compared_with(region, "R0" if verdict(region) in ENDEMIC else "R_eff")
    if region.latest and verdict(region) not in ENDEMIC:
        key, each = "R_latest", region.estimates.get("R_latest")
    if each is None or region.may_be_imported or math.isnan(each.lower + each.upper) or not each.central > 1:
        return ""
    middle, lower, upper = (
        100 * max(1 - 1 / max(value or 1, 1), 0) for value in (each.central, each.lower, each.upper)
    )
    return say(
        "cut_by_period" if region.R_eff_by_infectious_days else "cut",
        language,
        key=key,
        share=interval(middle, lower, upper, language),
        evidence=say(f"evidence_{each.evidence}", language),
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
