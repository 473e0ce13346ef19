"""All that can be said of a model at its parameter values."""

import numpy as np
import sympy as sp

from wabah.analysis import algebra, plausibility
from wabah.analysis.balance import Balance
from wabah.analysis.conventions import convention
from wabah.analysis.equilibria import equilibria
from wabah.analysis.periodic import periodic
from wabah.analysis.reproduction import basic, matrices, sensitivity, split
from wabah.analysis.results import Analysis, Reproduction
from wabah.analysis.system import system_of
from wabah.analysis.thresholds import thresholds
from wabah.errors import InputError
from wabah.models.model import Flow, Model
from wabah.phrases import some

_LONGEST_FORMULA = 200  # operations


def analyze(model: Model, infeasible: bool = False) -> Analysis:
    system = system_of(model)
    start = model.start(model.values)
    if not (start >= 0).all():
        name = model.compartments[int(np.argmin(start >= 0))]
        raise InputError(f"{model.name}: with these values {name} starts below zero or undefined. Change them.")
    free = system.disease_free(model.values, start[:, None])[0]
    point = algebra.in_time(lambda: algebra.free_point(model, free[:, 0]), algebra.SECONDS / 2) or {}
    diseases = {name: _disease(model, name, free, point) for name in model.infected}
    listed, complete = equilibria(model, infeasible=infeasible or len(start) <= 10)
    warnings = plausibility.checks(model, listed)
    found = Analysis(
        model=model.name,
        convention=convention(model)["en"],
        parameters=model.values,
        assumed=[name for name, each in model.parameters.items() if each.assumed],
        equilibria=[each for each in listed if infeasible or each.feasible],
        complete=complete,
        checks=[name for name, _ in warnings],
        warnings=[text["en"] for _, text in warnings],
        warnings_id=[text["id"] for _, text in warnings],
        **max(diseases.values(), key=lambda each: each.R0).given(),
    )
    laws = Balance(model).conserved()
    totals = [
        str(sp.factor_terms((laws.row(n) * sp.Matrix(model.states))[0]).as_coeff_Mul()[1]) for n in range(laws.rows)
    ]
    found = found.but(time=model.time, conserved=totals)
    if model.inferred:
        found = found.but(flows={flow.name: _described(flow) for flow in model.flows})
    if cycle := periodic(model, {name: each.R0 for name, each in diseases.items()}):
        found = found.but(periodic=cycle)
    return found.but(diseases=diseases) if len(diseases) > 1 else found


def _described(flow: Flow) -> str:
    ends = f"{flow.source or 'outside'} -> {flow.target or 'outside'}"
    return f"{ends}: {flow.written}{', a new infection' if flow.disease else ''}"


def _disease(model: Model, disease: str, free: np.ndarray, point: dict) -> Reproduction:
    system = system_of(model)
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
    indices = sensitivity(model, disease)
    moving = [name for name in model.parameters if indices[name] or not model.values[name]]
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
        sensitivity=indices,
        thresholds=dict.fromkeys(model.parameters) | thresholds(model, moving, disease),
    )
