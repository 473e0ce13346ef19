"""Other values of a model's parameters, at which a printed formula must still hold if it is an identity."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import sympy as sp

from wabah.analysis.reproduction import matrices, split
from wabah.analysis.system import system_of
from wabah.models.expression import number
from wabah.models.model import Model


def shaken(model: Model, names: Iterable[str], seed: int, ties: bool = False) -> Model:
    """Each value somewhat lower, so that a share stays a share, and a zero somewhat higher.

    With `ties`, equal values stay equal, as a birth and a death rate must for the population to be constant.
    """
    rng, moved, factors = np.random.default_rng(seed), {}, dict[object, float]()
    for name in names:
        each = model.parameters[name]
        factor = factors.setdefault(each.value if ties else name, 1 - rng.uniform(0.03, 0.3) / (1 + seed // 3) ** 2)
        value = float(each.value) * factor if each.value else 1 - factor
        if each.min is not None and value < each.min:
            value = float(each.value) / factor
        if each.max is None or value <= each.max:
            moved[name] = replace(each, value=number(float(f"{value:.4g}")))
    return replace(model, parameters=model.parameters | moved)


def exponents(model: Model) -> set[str]:
    """Parameters that set the model's form, and not a rate in it."""
    powers = [part for flow in model.flows for part in flow.rate.atoms(sp.Pow) if part.base.has(*model.states)]
    return {str(symbol) for part in powers for symbol in part.exp.free_symbols}


def regime(model: Model) -> tuple:
    """What must stay as it is for other values to describe the same kind of model."""
    system, values, start = system_of(model), model.values, model.start(model.values)
    free = system.disease_free(values, start[:, None])[0]
    inside = free + 1e-6 * np.maximum(system.kin @ free, 1e-6)
    gradients = np.nan_to_num(system.gradients(values, free))
    exits = [matrices(system, name, gradients[:, split(system, name)[0]])[1][0] for name in model.infected]
    return (
        bool((start >= 0).all()),
        system.at_rest(values, free[:, 0]),
        tuple(system.rates(values, inside)[:, 0] >= 0),
        tuple(np.linalg.eigvals(each).real.min() > 0 for each in exits),
    )
