"""All that can be said of a model at its parameter values."""

import math
from typing import Any

import numpy as np
import sympy as sp

from wabah.analysis import algebra, plausibility, routes
from wabah.analysis.balance import Balance
from wabah.analysis.bifurcation import bifurcation
from wabah.analysis.conventions import convention
from wabah.analysis.equilibria import analysed, equilibria, growth_rates
from wabah.analysis.global_stability import global_stability
from wabah.analysis.periodic import periodic
from wabah.analysis.reproduction import basic, matrices, r0, sensitivity, split
from wabah.analysis.results import Analysis, Bifurcation, Reproduction, Shares
from wabah.analysis.system import system_of
from wabah.analysis.thresholds import thresholds
from wabah.errors import InputError
from wabah.models.model import Flow, Model
from wabah.phrases import Text, some

_LONGEST_FORMULA = 200  # operations


def analyze(model: Model, infeasible: bool = False, vary: str | None = None) -> Analysis:
    """With `vary`, the equilibria are also followed against that parameter, or against R0."""
    system = system_of(model)
    start = model.start(model.values)
    if not (start >= 0).all():
        name = model.compartments[int(np.argmin(start >= 0))]
        raise InputError(f"{model.name}: with these values {name} starts below zero or undefined. Change them.")
    free = system.disease_free(model.values, start[:, None])[0]
    point = algebra.in_time(lambda: algebra.free_point(model, free[:, 0]), algebra.SECONDS / 2) or {}
    diseases = {name: _disease(model, name, free, point) for name in model.infected}
    listed, complete = equilibria(model, infeasible=infeasible or len(start) <= 10)
    where_known: dict[str, Any] = {"diseases": diseases} if len(diseases) > 1 else {}
    if model.inferred:
        where_known["flows"] = {flow.name: _described(flow) for flow in model.flows}
    if system.has_infection and (cycle := periodic(model, {name: each.R0 for name, each in diseases.items()})):
        where_known["periodic"] = cycle
    if (shares := analysed(model)) is not model:
        growth = {" + ".join(group): rate for group, rate in growth_rates(model).items() if rate}
        where_known["shares"] = Shares(growth=growth, R0=r0(shares, model.values)[0])
    if vary:
        where_known["bifurcation"] = bifurcation(model, vary)
    warnings = _disagreements(model, diseases, where_known.get("bifurcation")) + plausibility.checks(model, listed)
    return Analysis(
        model=model.name,
        convention=convention(model)["en"],
        parameters=model.values,
        assumed=[name for name, each in model.parameters.items() if each.assumed],
        equilibria=[each for each in listed if infeasible or each.feasible],
        complete=complete,
        time=model.time,
        conserved=_conserved(shares),
        global_stability=global_stability(shares, listed),
        checks=[name for name, _ in warnings],
        warnings=[text["en"] for _, text in warnings],
        warnings_id=[text["id"] for _, text in warnings],
        **max(diseases.values(), key=lambda each: each.R0).given(),
        **where_known,
    )


def _conserved(model: Model) -> list[str]:
    """The plain totals. Without births, odd mixtures of the compartments are conserved too, to no purpose."""
    laws = Balance(model).conserved()
    totals = [sp.factor_terms((laws.row(n) * sp.Matrix(model.states))[0]).as_coeff_Mul()[1] for n in range(laws.rows)]
    return [str(each) for each in totals if all(abs(n.p) < 100 and n.q < 100 for n in each.atoms(sp.Rational))]


def _disagreements(
    model: Model, diseases: dict[str, Reproduction], diagram: Bifurcation | None
) -> list[tuple[str, Text]]:
    found = [("R0_routes", routes.of_r0(model)), ("fold_routes", routes.of_folds(model, diagram) if diagram else None)]
    for disease, each in diseases.items() if system_of(model).has_infection else ():
        found += [("index_routes", text) for text in routes.of_indices(model, disease, each.sensitivity).values()]
        found += [("threshold_routes", text) for text in routes.of_thresholds(model, disease, each.thresholds).values()]
    return [(name, text) for name, text in found if text]


def _described(flow: Flow) -> str:
    ends = f"{flow.source or 'outside'} -> {flow.target or 'outside'}"
    return f"{ends}: {flow.written}{', a new infection' if flow.disease else ''}"


def _disease(model: Model, disease: str, free: np.ndarray, point: dict) -> Reproduction:
    system = system_of(model)
    if not system.has_infection:
        return Reproduction(
            R0=math.nan, formula=None, latex=None, infected=model.infected[disease], F=[], V=[], F_formula=[],
            V_formula=[], sensitivity=dict.fromkeys(model.parameters, math.nan),
            thresholds=dict.fromkeys(model.parameters),
        )  # fmt: skip
    value = float(basic(system, model.values, free, disease)[0])
    f, v = (m[0] for m in matrices(system, disease, system.gradients(model.values, free)[:, split(system, disease)[0]]))
    if not np.isfinite(value) or np.linalg.eigvals(v).real.min() <= 0 or f.min() < 0:
        lacking = f" ({some(model.unflagged)} lacks it)" if model.unflagged else ""
        raise InputError(
            f"{model.name}: R0 is not defined. At the disease-free point new infections must have a finite, positive "
            "slope, and without them the infected must decline. Check that each infected compartment has a way out, "
            f"that every infection flow has new_infection{lacking}, and that no rate is negative."
        )
    symbolic = algebra.next_generation(model, disease, point)
    formula = algebra.in_time(lambda: algebra.radius(*symbolic))
    if formula is not None and sp.count_ops(formula) > _LONGEST_FORMULA:
        formula = None
    short, where = algebra.with_named_sums(formula or sp.S.Zero, set(model.names))
    return Reproduction(
        R0=value,
        formula=None if formula is None else str(formula),
        latex=None if formula is None else sp.latex(formula),
        infected=model.infected[disease],
        short_formula=str(short) if where else None,
        where={name: str(each) for name, each in where.items()},
        F=(f * float(model.unit)).tolist(),
        V=(v * float(model.unit)).tolist(),
        F_formula=[list(map(str, row)) for row in symbolic[0].tolist()],
        V_formula=[list(map(str, row)) for row in symbolic[1].tolist()],
        F_latex=sp.latex(symbolic[0]),
        V_latex=sp.latex(symbolic[1]),
        sensitivity=sensitivity(model, disease),
        thresholds=thresholds(model, list(model.parameters), disease),
    )
