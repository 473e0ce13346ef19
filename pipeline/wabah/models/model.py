"""A compartment model as symbols: its flows, its equations, and the variants that analysis needs."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import sympy as sp

from wabah.errors import InputError, suggest
from wabah.models.expression import TIME, number, parse
from wabah.models.numeric import Values, vectorised
from wabah.models.switches import SWITCHES
from wabah.models.terms import paired, terms_of
from wabah.models.units import DAYS
from wabah.phrases import Text


@dataclass(frozen=True)
class Parameter:
    value: sp.Expr
    unit: str = ""
    about: str = ""
    min: float | None = None
    max: float | None = None
    assumed: bool = False


@dataclass(frozen=True)
class Flow:
    name: str
    source: str | None
    target: str | None
    rate: sp.Expr  # per day, with t in days and derived quantities written out
    written: sp.Expr
    disease: str | None  # of which it is a new infection


@dataclass(frozen=True)
class Reported:
    """A year's count, against which the model's own first year is checked."""

    cases: float
    population: float | None = None


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    compartments: tuple[str, ...]
    infected: dict[str, list[str]]  # by disease
    parameters: dict[str, Parameter]
    derived: dict[str, sp.Expr]
    flows: tuple[Flow, ...]
    initial: dict[str, sp.Expr]
    written: dict[str, sp.Expr] = field(default_factory=dict)  # the derived quantities as the file has them
    reported: Reported | None = None
    time: str = "day"  # the unit of the file's rates and of its t
    inferred: bool = False  # the flows are from equations
    misprints: tuple[Text, ...] = ()  # terms of those equations that lack a partner
    held: tuple[tuple[str, ...], ...] = ()  # populations that are kept at their starting size, and so are in shares

    @property
    def unit(self) -> sp.Expr:
        """Of time, in days."""
        return number(DAYS[self.time])

    @property
    def states(self) -> list[sp.Symbol]:
        return [sp.Symbol(name) for name in self.compartments]

    @property
    def all_infected(self) -> list[str]:
        return [name for name in self.compartments if any(name in each for each in self.infected.values())]

    @property
    def names(self) -> dict[str, sp.Expr]:
        """All that an expression about this model may use."""
        plain = {name: sp.Symbol(name) for name in [*self.compartments, *self.parameters]}
        return plain | {"t": TIME / self.unit} | self.derived

    @property
    def values(self) -> dict[str, float]:
        return {name: float(parameter.value) for name, parameter in self.parameters.items()}

    @functools.cached_property
    def stoichiometry(self) -> np.ndarray:
        """Compartments by flows: +1 where a flow arrives, -1 where it leaves."""
        return np.array([[(f.target == name) - (f.source == name) for f in self.flows] for name in self.compartments])

    @functools.cached_property
    def rhs(self) -> list[sp.Expr]:
        return [
            sp.Add(*(int(sign) * flow.rate for sign, flow in zip(row, self.flows, strict=True) if sign))
            for row in self.stoichiometry
        ]

    @functools.cached_property
    def links(self) -> list[tuple[str, str]]:
        """(source, target) of the flows, and of outflows and inflows that are one flow typed in two halves."""
        halves = [flow for flow in self.flows if not (flow.source and flow.target)]
        signed = [(flow.source, -flow.rate) if flow.source else (flow.target, flow.rate) for flow in halves]
        terms = [
            term for name, rate in signed if not rate.is_Add for term in terms_of(str(name), rate, {}, {*self.states})
        ]
        pairs = [(loss, gain) for loss, gain, _ in paired(terms)[0] if loss and gain]
        typed_apart = [
            (loss.compartment, gain.compartment) for loss, gain in pairs if loss.shape.has(sp.Symbol(loss.compartment))
        ]
        return [(flow.source, flow.target) for flow in self.flows if flow.source and flow.target] + typed_apart

    @functools.cached_property
    def populations(self) -> list[list[str]]:
        """Compartments that flows connect, such as people and mosquitoes."""
        return connected(list(self.compartments), self.links)

    @functools.cached_property
    def unflagged(self) -> list[str]:
        """Flows in which the infected infect the healthy, and that are not marked as new infections."""
        ill = self.all_infected
        nobody = {sp.Symbol(name): sp.S.Zero for name in ill}
        healthy = [sp.Symbol(name) for name in self.compartments if name not in ill]
        # Where a pathogen's growth or shedding is marked instead, the file has chosen another splitting into F and V.
        shed = [f.disease for f in self.flows if f.disease and not f.source and not f.rate.has(*healthy)]
        usual = [name for disease, names in self.infected.items() if disease not in shed for name in names]
        entering = [f for f in self.flows if f.target in usual and f.source not in ill and not f.disease]
        driven = [f for f in entering if f.rate.xreplace(nobody) == 0 and f.rate.as_numer_denom()[0].has(*healthy)]
        return [] if self.inferred else [flow.name for flow in driven]

    @property
    def seasonal(self) -> bool:
        return any(flow.rate.has(TIME) for flow in self.flows)

    @functools.cached_property
    def has_waves(self) -> bool:
        return any(wave.has(TIME) for flow in self.flows for wave in flow.rate.atoms(sp.sin, sp.cos))

    @functools.cached_property
    def steady(self) -> "Model":
        """Without time: seasonal terms at their mean, any other dependence on t at t = 0."""
        if not self.seasonal:
            return self
        return replace(self, flows=tuple(replace(flow, rate=time_average(flow.rate)) for flow in self.flows))

    @functools.cached_property
    def _start(self) -> Any:
        return vectorised([self.initial.get(name, sp.S.Zero) for name in self.compartments])

    def start(self, values: Values) -> np.ndarray:
        return self._start(values)

    def with_values(self, changes: Mapping[str, Any]) -> "Model":
        """Other parameter values. Each is a number, or an expression in the values before it."""
        parameters = dict(self.parameters)
        for name, text in changes.items():
            if name not in parameters:
                raise InputError(f"{self.name} has no parameter '{name}'. {suggest(name, parameters)}")
            value = parse(text, {key: each.value for key, each in parameters.items()})
            low, high = parameters[name].min, parameters[name].max
            if (low is not None and value < low) or (high is not None and value > high):
                span = f"{'' if low is None else f'{low:g}'}..{'' if high is None else f'{high:g}'}"
                raise InputError(f"{name} = {float(value):g} is outside its range {span}. Give a value within it.")
            parameters[name] = replace(parameters[name], value=value)
        return replace(self, parameters=parameters)

    def exact(self, expression: sp.Expr) -> sp.Expr:
        """With the parameters' values as fractions. Their irrational functions are rounded first, to stay small."""
        values = {sp.Symbol(name): each.value for name, each in self.parameters.items()}
        values = {key: value if value.is_Rational else number(float(value)) for key, value in values.items()}
        rough = [
            part
            for part in expression.atoms(sp.Pow, sp.Function, sp.NumberSymbol)
            if part.free_symbols <= values.keys() and not (part.is_Pow and part.exp.is_Integer)
        ]
        rounded = np.nan_to_num(vectorised(rough)(self.values)) if rough else []
        return expression.xreplace(values | {part: number(each) for part, each in zip(rough, rounded, strict=True)})


def connected(names: list[str], links: list[tuple[str, str]]) -> list[list[str]]:
    groups = [{name} for name in names]
    for link in links:
        joined = [group for group in groups if group & set(link)]
        groups = [group for group in groups if group not in joined] + [set().union(*joined)]
    ordered = [[name for name in names if name in group] for group in groups]
    return sorted(ordered, key=lambda group: names.index(group[0]))


def time_average(rate: sp.Expr) -> sp.Expr:
    waves = sorted((wave for wave in rate.atoms(sp.sin, sp.cos) if wave.has(TIME)), key=str)
    marks = {wave: sp.Dummy() for wave in waves}
    flat = rate.xreplace(marks).subs(TIME, 0)
    cornered = any(part.has(*marks.values()) for part in flat.atoms(*SWITCHES))
    if not cornered and not any(flat.diff(mark).has(*marks.values()) for mark in marks.values()):
        return flat.xreplace(dict.fromkeys(marks.values(), 0))
    speeds = [wave.args[0].diff(TIME).subs(TIME, 0) for wave in waves]
    slowest = min(speeds, key=lambda speed: abs(float(speed)) if speed.is_number else np.inf)
    steady, varying = flat.as_independent(*marks.values(), as_Add=False)
    # The trapezoid rule over one period, which is exact to many digits for smooth periodic functions.
    count, shift = (240, sp.S.Half) if cornered else (16, 0)
    times = [2 * sp.pi * (k + shift) / (count * slowest) for k in range(count)]
    points = [varying.xreplace({mark: wave.subs(TIME, time) for wave, mark in marks.items()}) for time in times]
    return steady * sp.Add(*points) / count
