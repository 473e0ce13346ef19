"""What a study printed, and how the fit differs from it."""

import math

from wabah.fitting.results import Estimate
from wabah.phrases import say, some
from wabah.report.digits import significant
from wabah.report.findings import Finding
from wabah.report.results import Fit
from wabah.report.trends import Interval

ENDEMIC = ("steady", "recurring")  # verdicts under which R is about 1 by construction, and R0 is the finding


def sentences(fit: Fit, language: str) -> list[str]:
    key, value = printed(fit)
    if value is None or fit.study is None:
        return []
    side = "above" if value > 1 else "below" if value < 1 else "at"
    facts = {"study": fit.study.short, "key": symbol(key), "value": significant(value, language, 4)}
    text = say(f"published_{how_found(fit, key)}", language, meaning=say(f"meaning_{side}", language), **facts)
    return [text, *_difference(fit, key, value, language)]


def printed(fit: Fit) -> tuple[str, float | None]:
    for key in ("R0", "R_eff"):
        if claim := fit.published(key):
            return key, claim.printed_value
    return "", None


def how_found(fit: Fit, key: str) -> str:
    claim = fit.published(key)
    return "assumed" if claim and claim.verdict == "not_checkable" else "found"


def symbol(key: str) -> str:
    """Every effective number is R to a reader."""
    return "R0" if key == "R0" else "R"


def compared_with(finding: Finding, key: str) -> tuple[str, Interval | None]:
    """What to set against a published R0 or R. An R0 of another population than today's is no match for it."""
    basic, number = finding.estimates.get("R0"), finding.leading.number if finding.leading else None
    # With next to no immunity they are one number, and the counts tell which side of 1 the effective one is on.
    same = basic and number and abs(basic.central - number.middle) < 0.05 * number.middle
    if key == "R0" and basic and not (finding.result.free_population_ratio or same):
        return "R0", at_95(basic)
    return "R", number


def at_95(estimate: Estimate) -> Interval:
    return Interval(estimate.central, estimate.lower, estimate.upper, 95)


def _difference(fit: Fit, key: str, value: float, language: str) -> list[str]:
    pairs = {name: compared_with(each, key) for name, each in fit.findings.items() if name in fit.usable}
    fitted = {name: each for name, (_, each) in pairs.items() if each}
    if not fitted:
        return []
    key, first = pairs[next(iter(fitted))][0], next(iter(fitted.values()))
    other_side = [name for name, each in fitted.items() if (each.lower > 1 if value <= 1 else each.upper < 1)]
    if len(fit.regions) > 1:
        kind = ("above" if value <= 1 else "below") if other_side else "none"
        return [say(f"disagree_many_{kind}", language, key=key, names=some(other_side, 4))]
    if not (value < first.lower or value > first.upper):
        return [say("agree", language)]
    ratio = first.middle / value if value else math.inf
    times = significant(max(ratio, 1 / ratio) if ratio else math.inf, language)
    size = say("times_higher" if ratio > 1 else "times_lower", language, times=times, key=key)
    kind = "side" if other_side else "size" if first.lower > 1 or first.upper < 1 else "open"
    return [say(f"disagree_{kind}", language, size=size)]
