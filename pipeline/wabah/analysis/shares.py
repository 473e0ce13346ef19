"""Populations whose births and deaths are in proportion to their size. They grow or shrink, and their shares settle."""

import functools
from dataclasses import replace

import numpy as np
import sympy as sp

from wabah.models.model import Flow, Model
from wabah.models.numeric import vectorised


def is_proportional(model: Model, group: list[str], with_infection: bool) -> bool:
    """Whether twice the population has twice every flow of its own, and leaves all other flows as they are."""
    rng, own = np.random.default_rng(0), np.isin(model.compartments, group)
    values = {name: rng.uniform(0.1, 0.4) for name in model.parameters}
    x = rng.uniform(1, 2, len(own)) * (with_infection | ~np.isin(model.compartments, model.all_infected))
    both = dict(zip(model.compartments, np.column_stack([x, np.where(own, 2 * x, x)]), strict=True))
    once, twice = vectorised([flow.rate for flow in model.steady.flows])(values | both).T
    factors = [2 if flow.source in group or flow.target in group else 1 for flow in model.flows]
    return bool(np.allclose(twice, factors * once, rtol=1e-10, atol=0))


def growth_of(model: Model, group: list[str]) -> sp.Expr:
    """Per head and per day."""
    change = sp.Add(*(model.rhs[model.compartments.index(name)] for name in group))
    return change / sp.Add(*map(sp.Symbol, group))


@functools.lru_cache(maxsize=64)
def in_shares(model: Model) -> Model:
    """With each such population held at its starting size, by taking its growth out of all its compartments alike."""
    if model.held:
        return model
    healthy = set(model.compartments) - set(model.all_infected)
    born = [g for g in model.populations if any(not f.source and f.target in healthy & {*g} for f in model.flows)]
    held = [group for group in born if is_proportional(model, group, with_infection=False)]
    dilution = [
        Flow(f"growth_of_{name}", name, None, rate, rate, None)
        for group in held
        for name in group
        if (rate := growth_of(model, group) * sp.Symbol(name)) != 0
    ]
    return replace(model, flows=(*model.flows, *dilution), held=tuple(map(tuple, held))) if dilution else model
