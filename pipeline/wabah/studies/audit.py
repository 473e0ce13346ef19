"""Each claim of a study computed and judged."""

import operator
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wabah.errors import InputError
from wabah.models.expression import number
from wabah.models.model import Model
from wabah.phrases import Text, note, some, verbatim
from wabah.studies.quantities import Absent, Quantities, pick
from wabah.studies.results import Judged
from wabah.studies.study import Claim, Figure, Study, all_studies, load_study
from wabah.studies.verdicts import VERDICTS, compare, read_printed
from wabah.tables import regions
from wabah.yamlfile import Keys

_RELATIONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_TRENDS = ("rises", "falls", "constant", "rises and falls")
_WORDS = ("stable", "unstable", "undecided", "node", "spiral", "saddle", "degenerate", "feasible", "infeasible")


class Auditor:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.cache: dict[Any, Quantities] = {}

    def cases(self, keys: Keys, entry: Claim | Figure, scenario: str | None, base: Model) -> list[Quantities]:
        """One for each value that the entry runs over."""
        model = self.study.variant(keys, scenario, base)
        sweeps = [{name: value} for name, values in entry.over.items() for value in values] or [{}]
        own = {name: value for name, value in entry.set.items() if name not in self.study.file.define}
        with self.study.document.at(*keys):
            models = [model.with_values(own).with_values(each) for each in sweeps]
        return [self.cache.setdefault((m.flows, *m.parameters.values()), Quantities(self.study, m)) for m in models]

    def constants(self, entry: Claim | Figure) -> dict[str, str]:
        return {name: value for name, value in entry.set.items() if name in self.study.file.define}

    def claims(self, only: Any = None) -> list[Judged]:
        found = []
        for index, claim in enumerate(self.study.file.claims):
            if only is not None and claim.id not in only:
                continue
            scenarios: list = claim.scenario if isinstance(claim.scenario, list) else [claim.scenario]
            for position, scenario in enumerate(scenarios):
                computed, verdict, reason = self.judge(("claims", index), claim, scenario)
                remark, reason = verbatim(claim.note), reason or verbatim("")
                found.append(
                    Judged(
                        study=self.study.name, id=f"{claim.id}@{scenario}" if position else claim.id,
                        printed=claim.printed, computed=computed, verdict=verdict, where=claim.where,
                        quantity=claim.quantity, means=claim.means, scenario=scenario,
                        printed_value=self.printed_value(claim), note=remark["en"], note_id=remark["id"],
                        reason=reason["en"], reason_id=reason["id"],
                    )
                )  # fmt: skip
        return found

    def printed_value(self, claim: Claim) -> float | None:
        try:
            return None if claim.means or claim.equals else float(read_printed(claim.printed, self.study.file.decimal))
        except InputError:  # only where the claim cannot be checked anyway
            return None

    def judge(self, keys: Keys, claim: Claim, scenario: str | None) -> tuple[Any, str, Text | None]:
        if claim.missing:
            return None, "not_checkable", verbatim(claim.missing)
        model = self.study.model
        assumed = [name for name, each in model.parameters.items() if each.assumed]
        # What rests on values that the paper does not give must hold at other values too.
        bases = [model, *(_shaken(model, assumed, seed) for seed in range(2 if assumed else 0))]
        results = []
        for cases in [self.cases(keys, claim, scenario, base) for base in bases]:
            with self.study.document.at(*keys):
                try:
                    results.append(self.outcome(claim, cases))
                except Absent as absent:
                    results.append((str(absent), "differs"))
        computed, verdict = results[0]
        figure = not claim.means and not claim.equals and isinstance(computed, float)
        moved = figure and any(isinstance(c, str) or abs(c - computed) > 1e-9 * abs(computed) for c, _ in results)
        if moved or any(other != verdict for _, other in results):
            return computed, "not_checkable", note("rests_on_assumed", names=some(assumed))
        return computed, verdict, None

    def outcome(self, claim: Claim, cases: list[Quantities]) -> tuple[Any, str]:
        if claim.quantity is None:
            raise InputError("a claim needs a 'quantity', or 'missing' with what the paper does not give.")
        days = claim.day if isinstance(claim.day, list) else [claim.day]
        own = self.constants(claim)
        values = [case.evaluate(claim.quantity, day, own) for case in cases for day in days]
        if isinstance(values[0], pd.DataFrame):
            table = _select(values[0], claim)
            if claim.rank or claim.means in _TRENDS:
                return _across_table(table, claim)
            values = [float(each) for each in table.to_numpy().ravel()]
        if claim.means in _TRENDS:
            return (trend := _trend(values)), _truth(trend == claim.means)
        if claim.means and (relation := re.match(r"[<>]=?", claim.means)):
            limit = cases[0].evaluate(claim.means[relation.end() :], days[0], own)
            numbers = np.ravel(_numbers(values))
            return values[0] if len(values) == 1 else values, _truth(_RELATIONS[relation[0]](numbers, limit).all())
        if claim.means:
            pick(dict.fromkeys(_WORDS + _TRENDS), claim.means)
            return ", ".join(dict.fromkeys(map(str, values))), _truth(set(map(str, values)) == {claim.means})
        if len(values) != 1:
            raise InputError("one printed figure is set against several values. Give one 'region', 'year' or 'day'.")
        numbers = np.ravel(_numbers(values))
        if claim.equals:
            target = cases[0].evaluate(claim.equals, days[0], own)
            value = float(numbers[np.abs(numbers - target).argmin()])
            return value, _truth(abs(value - target) <= 1e-8 * abs(value))
        printed = read_printed(claim.printed, self.study.file.decimal)
        value = float(numbers[np.abs(numbers - float(printed)).argmin()])  # of eigenvalues, the nearest
        return value, compare(printed, value)


def audit(study: str | Path | None = None) -> list[Judged]:
    return [claim for name in ([study] if study else all_studies()) for claim in Auditor(load_study(name)).claims()]


def count_verdicts(claims: list[Judged]) -> dict[str, int]:
    return {verdict: sum(claim.verdict == verdict for claim in claims) for verdict in VERDICTS}


def _shaken(model: Model, names: list[str], seed: int) -> Model:
    factors = np.random.default_rng(seed).uniform(0.85, 1.15, len(names)).round(2)
    moved = {
        n: replace(model.parameters[n], value=model.parameters[n].value * number(f))
        for n, f in zip(names, factors, strict=True)
    }
    return replace(model, parameters=model.parameters | moved)


def _truth(holds: Any) -> str:
    return "match" if holds else "differs"


def _numbers(values: list) -> np.ndarray:
    if any(isinstance(each, str) for each in values):
        raise InputError(f"this quantity is a word ('{values[0]}'). Say what the printed text 'means'.")
    if not np.isfinite(values).all():
        raise Absent("undefined at these values")
    return np.array(values)


def _trend(values: Any) -> str:
    if len(values) < 2:
        raise InputError("a trend needs several values. Add 'over', or a list under 'day'.")
    steps = np.diff(_numbers(list(values)))
    return _TRENDS[0 if (steps > 0).all() else 1 if (steps < 0).all() else 2 if not steps.any() else 3]


def _select(table: pd.DataFrame, claim: Claim) -> pd.DataFrame:
    if claim.region == "all":
        table = table.sum().to_frame("all").T
    elif claim.region:
        table = table.loc[[pick({regions.key(name): name for name in table.index}, regions.key(claim.region))]]
    if claim.year:
        table = table[[pick({str(year): year for year in table.columns}, str(claim.year))]]
    return table


def _across_table(table: pd.DataFrame, claim: Claim) -> tuple[str, str]:
    """A rank must hold in every year, and a trend in every region."""
    if claim.rank:
        winners = list((table.idxmax() if claim.rank == "highest" else table.idxmin()).unique())
        return ", ".join(winners), _truth({regions.key(name) for name in winners} == {regions.key(claim.means or "")})
    others = [str(name) for name, row in table.iterrows() if _trend(row.dropna()) != claim.means]
    return (f"not in {some(others, 20)}" if others else str(claim.means)), _truth(not others)
