"""All that can be said of a model at its parameter values."""

import numpy as np
import sympy as sp

from wabah.analysis import algebra, plausibility
from wabah.analysis.equilibria import equilibria
from wabah.analysis.reproduction import basic, matrices, sensitivity, split
from wabah.analysis.results import Analysis, Reproduction
from wabah.analysis.system import system_of
from wabah.analysis.thresholds import thresholds
from wabah.errors import InputError
from wabah.models.model import Model
from wabah.phrases import Text, note

_LONGEST_FORMULA = 200  # operations


def convention(model: Model) -> Text:
    """Which of the numbers called R0 this one is."""
    hosts = [group for group in model.populations if any(f.disease and f.source in group for f in model.flows)]
    parts = [note("convention_vector" if len(hosts) > 1 else "convention")]
    if model.seasonal:
        parts.append(note("convention_seasonal"))
    return {language: " ".join(part[language] for part in parts) for language in parts[0]}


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
    return found.but(diseases=diseases) if len(diseases) > 1 else found


def _disease(model: Model, disease: str, free: np.ndarray, point: dict) -> Reproduction:
    system = system_of(model)
    value = float(basic(system, model.values, free, disease)[0])
    f, v = (m[0] for m in matrices(system, disease, system.gradients(model.values, free)[:, split(system, disease)[0]]))
    if not np.isfinite(value) or np.linalg.eigvals(v).real.min() <= 0 or f.min() < 0:
        raise InputError(
            f"{model.name}: R0 is not defined. At the disease-free point new infections must have a finite, positive "
            "slope, and without them the infected must decline. Check that each infected compartment has a way out, "
            "that every infection flow has new_infection, and that no rate is negative."
        )
    symbolic = algebra.next_generation(model, disease, point)
    formula = algebra.in_time(lambda: algebra.radius(*symbolic))
    if formula is not None and sp.count_ops(formula) > _LONGEST_FORMULA:
        formula = None
    indices = sensitivity(model, disease)
    moving = [name for name in model.parameters if indices[name] or not model.values[name]]
    return Reproduction(
        R0=value,
        formula=None if formula is None else str(formula),
        latex=None if formula is None else sp.latex(formula),
        infected=model.infected[disease],
        F=f.tolist(),
        V=v.tolist(),
        F_formula=[list(map(str, row)) for row in symbolic[0].tolist()],
        V_formula=[list(map(str, row)) for row in symbolic[1].tolist()],
        sensitivity=indices,
        thresholds=dict.fromkeys(model.parameters) | thresholds(model, moving, disease),
    )
