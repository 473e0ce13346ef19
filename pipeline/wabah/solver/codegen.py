"""A model's right-hand side as source for vector lanes, with all that need not be in the inner loop taken out."""

from collections.abc import Sequence

import sympy as sp

from wabah.models.expression import TIME
from wabah.models.model import Model
from wabah.models.numeric import statements

_TEMPLATE = """from math import cos, exp, log, pi, sin, sqrt, tanh

from numba import cfunc, njit, types

pointer = types.CPointer(types.float64)


@njit(inline="always")
def step(x):
    return 1.0 if x >= 0 else 0.0


@cfunc(types.void(types.float64, pointer, pointer, pointer), cache=True, error_model="numpy", fastmath={{"contract"}})
def rhs(t, y, c, out):
{before}
    for lane in range({lanes}):
{loop}
"""


def generate(model: Model, totals: Sequence[str], lanes: int) -> tuple[str, list[sp.Expr]]:
    """The source, and the constants that it expects in `c`. `totals` are flows to sum over time."""
    states = set(model.states)
    constants: dict[sp.Expr, sp.Symbol] = {}
    clocks: dict[sp.Expr, sp.Symbol] = {}

    def hoist(part: sp.Expr) -> sp.Expr:
        symbols = part.free_symbols
        if not symbols or part in states:
            return part
        if symbols == {TIME}:
            return clocks.setdefault(part, sp.Dummy())
        if not symbols & {*states, TIME}:
            return constants.setdefault(part, sp.Dummy())
        if isinstance(part, sp.sin | sp.cos) and not symbols & states:
            # cos(w (t - peak)) becomes products of functions of t alone and of the parameters alone.
            phase, angle = sp.expand_mul(part.args[0], deep=False).as_independent(TIME, as_Add=True)
            if angle.free_symbols == {TIME} and phase != 0:
                a, b = sp.Dummy(), sp.Dummy()
                return hoist(sp.expand_trig(part.func(a + b)).xreplace({a: angle, b: phase}))
        if part.is_Add or part.is_Mul:
            fixed, rest = part.as_independent(*states, TIME, as_Add=part.is_Add)
            return part.func(hoist(fixed), *map(hoist, part.func.make_args(rest)))
        return part.func(*map(hoist, part.args))

    rates = [hoist(flow.rate) for flow in model.flows]
    inputs = {state: f"y{index}" for index, state in enumerate(model.states)}
    inputs |= {symbol: f"c{index}" for index, symbol in enumerate(constants.values())}
    loads = [f"{name} = {name[0]}[{int(name[1:]) * lanes} + lane]" for name in inputs.values()]
    inputs |= {symbol: f"t{index}" for index, symbol in enumerate(clocks.values())}
    shared, results = statements(list(clocks), {TIME: "t"})
    before = shared + [f"t{index} = {text}" for index, text in enumerate(results)]
    shared, results = statements(rates, inputs)
    sums = [
        " ".join(f"{'+-'[int(sign < 0)]} f{n}" for n, sign in enumerate(row) if sign) for row in model.stoichiometry
    ]
    sums += [f"f{[flow.name for flow in model.flows].index(name)}" for name in totals]
    loop = loads + shared + [f"f{index} = {text}" for index, text in enumerate(results)]
    loop += [f"out[{index * lanes} + lane] = {text or '0.0'}" for index, text in enumerate(sums)]
    source = _TEMPLATE.format(
        lanes=lanes,
        before="\n".join(" " * 4 + line for line in before),
        loop="\n".join(" " * 8 + line for line in loop),
    )
    return source, list(constants)
