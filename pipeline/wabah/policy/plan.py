"""The plan file: its format, and its expressions checked against the model."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal, NamedTuple

import numpy as np
import sympy as sp
from pydantic import Field

from wabah.errors import suggest
from wabah.models.expression import names_in
from wabah.models.model import Flow, Model, Parameter
from wabah.models.numeric import vectorised
from wabah.models.reader import read_expression
from wabah.models.switches import Step
from wabah.yamlfile import Document, Keys, Prose, Schema

NONE = "none"  # the strategy of doing nothing
_LONGEST_YEARS, _MOST_STRATEGIES = 200, 63


class Control(Schema):
    min: float = 0
    max: float
    cost: str = "0"


class _Limit(Schema):
    total: str | None = None
    always: str | None = None
    max: float


class PlanFile(Schema):
    horizon: float = Field(gt=0)
    controls: dict[str, Control] = Field(min_length=1, max_length=12)
    model: str | None = None
    fit: str | None = None
    region: str | None = None
    set: dict[str, str] = Field({}, max_length=50)  # parameter: what takes its place, in terms of new controls
    minimize: str = "0"
    final: str = "0"
    limits: list[_Limit] = Field([], max_length=20)
    strategies: Literal["every"] | Annotated[dict[str, list[str]], Field(min_length=1)] | None = None
    avert: str | None = None
    spend: str | None = None
    price: float | None = Field(None, ge=0)  # what one case averted is worth, in the units of `spend`
    about: Prose = ""
    remark: Prose = ""


class Limit(NamedTuple):
    text: str
    expression: sp.Expr
    max: float
    is_total: bool  # on an integral, and otherwise on a level throughout

    @property
    def stated(self) -> str:
        return f"{f'∫({self.text}) dt' if self.is_total else self.text} ≤ {self.max:g}"


@dataclass(frozen=True, eq=False)
class Plan:
    """Its expressions are as written: per unit of the model's time, with derived names kept, and t from its start."""

    name: str
    file: PlanFile
    model: Model
    running: sp.Expr  # the integrand of J
    final: sp.Expr
    limits: list[Limit]
    avert: sp.Expr
    spend: sp.Expr
    strategies: dict[str, list[str]]  # with `none` first

    @property
    def controls(self) -> dict[str, Control]:
        return self.file.controls

    @property
    def days(self) -> float:
        return self.file.horizon * float(self.model.unit)

    @property
    def at_start(self) -> dict[str, float]:
        """The model's own values and starting state, by name."""
        model = self.model
        return model.values | dict(zip(model.compartments, model.start(model.values), strict=True)) | {"t": 0.0}


def read_plan(document: Document, model: Model, of_fit: Sequence[str] = ()) -> Plan:
    """`of_fit` are further names that its expressions may use, such as a fit's estimates and its population."""
    file = document.validate(PlanFile)
    if file.horizon * float(model.unit) > _LONGEST_YEARS * 365.25:
        problem = f"{file.horizon:,.10g} {model.time}s are over {_LONGEST_YEARS} years"
        document.fail(("horizon",), f"{problem}. Give a shorter horizon, in {model.time}s.")
    model = _with_new_controls(document, file, model)
    names = {flow.name: flow.written for flow in model.flows} | {
        name: sp.Symbol(name) for name in [*of_fit, *model.names]
    }

    def read(text: str, *keys: str | int) -> sp.Expr:
        return read_expression(document, keys, text, names)

    costs = sp.Add(*(read(each.cost, "controls", name, "cost") for name, each in file.controls.items()))
    limits = []
    for index, each in enumerate(file.limits):
        if (each.total is None) == (each.always is None):
            document.fail(("limits", index), "give either 'total: EXPRESSION' or 'always: EXPRESSION'.")
        text = each.total or each.always or ""
        limits.append(Limit(text, read(text, "limits", index), each.max, each.always is None))
    plan = Plan(
        name=document.path.stem,
        file=file,
        model=model,
        running=read(file.minimize, "minimize") + costs,
        final=read(file.final, "final"),
        limits=limits,
        avert=read(file.avert, "avert") if file.avert else sp.Add(*(flow.written for flow in host_infections(model))),
        spend=read(file.spend, "spend") if file.spend else costs,
        strategies=_strategies(document, file),
    )
    _check_controls(document, plan)
    _check_objective(document, plan, of_fit)
    return plan


def _with_new_controls(document: Document, file: PlanFile, model: Model) -> Model:
    """A control that the model lacks comes in through `set`, as in beta: (1 - u)*beta, and is 0 while unused."""
    brought = {name for text in file.set.values() for name in names_in(text)} - model.names.keys()
    for keys in [("controls", name) for name in file.controls.keys() - brought] + [("set", name) for name in file.set]:
        if keys[1] not in model.parameters:
            document.fail(keys, f"{model.name} has no parameter '{keys[1]}'. {suggest(keys[1], model.parameters)}")
    parameters = model.parameters | {name: Parameter(sp.S.Zero) for name in file.controls if name in brought}
    symbols = {name: sp.Symbol(name) for name in parameters}
    changes = {
        symbols[name]: read_expression(document, ("set", name), text, symbols) for name, text in file.set.items()
    }
    for name, change in changes.items():
        if change.xreplace({symbols[each]: sp.S.Zero for each in brought}) != name:
            document.fail(
                ("set", str(name)),
                f"with the new controls at 0, this must be {name} itself. Write it as (1 - u)*{name}, or {name} + u.",
            )
    return replace(
        model,
        parameters=parameters,
        flows=tuple(
            replace(f, rate=f.rate.xreplace(changes), written=f.written.xreplace(changes)) for f in model.flows
        ),
        derived={name: each.xreplace(changes) for name, each in model.derived.items()},
        written={name: each.xreplace(changes) for name, each in model.written.items()},
    )


def host_infections(model: Model) -> list[Flow]:
    """New infections in the first population that has any, which leaves out those of a vector."""
    infections = [flow for flow in model.flows if flow.disease]
    hosts = next((group for group in model.populations if any(f.target in group for f in infections)), [])
    return [flow for flow in infections if flow.target in hosts]


def written_out(model: Model, expression: sp.Expr) -> sp.Expr:
    """Without derived names. Time stays in the model's unit."""
    for name, each in reversed(model.written.items()):
        expression = expression.xreplace({sp.Symbol(name): each})
    return expression


def _strategies(document: Document, file: PlanFile) -> dict[str, list[str]]:
    names = list(file.controls)
    if file.strategies == "every":
        subsets = [each for size in range(len(names)) for each in itertools.combinations(names, size + 1)]
        found = {"+".join(each): list(each) for each in subsets}
    else:
        found = file.strategies or {"all": names}
    if len(found) > _MOST_STRATEGIES:
        document.fail(("strategies",), f"{len(found)} strategies are over {_MOST_STRATEGIES}. List those you need.")
    for strategy, used in found.items():
        if (strategy == NONE) != (not used):
            document.fail(
                ("strategies", strategy), f"only '{NONE}' has no controls, and it is added. Rename or remove this."
            )
        for name in (each for each in used if each not in names):
            document.fail(("strategies", strategy), f"'{name}' is not under 'controls'. {suggest(name, names)}")
    return {NONE: []} | {strategy: [name for name in names if name in used] for strategy, used in found.items()}


def _check_controls(document: Document, plan: Plan) -> None:
    model = plan.model
    driving = {str(symbol) for flow in model.flows for symbol in flow.rate.free_symbols}
    for name, control in plan.controls.items():
        keys: Keys = ("controls", name)
        if not control.min < control.max:
            document.fail(keys, f"min is {control.min:g} and max is {control.max:g}. Give a min below the max.")
        if name not in driving:
            document.fail(keys, f"no equation of {model.name} uses '{name}', so it controls nothing. Write it in.")
        with document.at(*keys):
            for bound in (control.min, control.max):
                model.with_values({name: bound})


def _check_objective(document: Document, plan: Plan, of_fit: Sequence[str]) -> None:
    model, controls = plan.model, [sp.Symbol(name) for name in plan.controls]
    if not written_out(model, plan.running + plan.final).has(*model.states, *controls):
        document.fail((), "J depends on no state or control, so there is nothing to minimise. Add 'minimize'.")
    if written_out(model, plan.final).has(*controls):
        document.fail(("final",), "a control has no value at one instant. Use states here, and its 'cost' for it.")
    parts = {"minimize": plan.running, "final": plan.final, "limits": sp.Add(*(e.expression for e in plan.limits))}
    parts["model"] = sp.Tuple(*(flow.written for flow in model.flows))
    for key, part in parts.items():
        if any(each.has(*model.states, *controls) for each in written_out(model, part).atoms(Step)):
            advice = "Write (1 + tanh(x/w))/2 for step(x), with a small width w."
            document.fail((key,), f"a step in a state or a control has no gradient to follow. {advice}")
    start = dict.fromkeys(of_fit, 1.0) | plan.at_start
    for bound in ("min", "max"):
        values = start | {name: getattr(each, bound) for name, each in plan.controls.items()}
        if not np.isfinite(vectorised([written_out(model, plan.running)])(values)).all():
            document.fail(("controls",), f"J is not a number with each control at its {bound}. Narrow the bounds.")
