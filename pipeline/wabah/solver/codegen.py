"""One Dormand-Prince 5(4) step of a model, as source for vector lanes.

All seven stages of a parameter set are worked in one pass, so that they stay in the processor's registers. What need
not be in that loop is taken out: constants are worked out beforehand, and functions of t alone once for all lanes.
"""

from collections.abc import Sequence

import sympy as sp

from wabah.models.expression import TIME
from wabah.models.model import Model
from wabah.models.numeric import statements

# Dormand and Prince (1980). The last stage is the new state, so its slope is the next step's first.
_TIMES = (1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1)
_WEIGHTS = (
    (1 / 5,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
_ERROR_WEIGHTS = (71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)

# `work` has a row of lanes for each of: the state, its slope, both after the step, the least errors that matter, the
# step's error, and the constants. `kernels._block` fills it.
_TEMPLATE = """from math import cos, exp, log, pi, sin, sqrt, tanh

from numba import cfunc, njit, types

options = {{"error_model": "numpy", "fastmath": {{"contract", "nsz", "arcp", "reassoc"}}}}
inner = njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)


@inner
def step(x):
    return 1.0 if x >= 0 else 0.0


@inner
def clock(t):
{clock}


@inner
def slope(y, now, work, lane):
{slope}


@cfunc(types.void(types.float64, types.float64, types.float64, types.CPointer(types.float64)), cache=True, **options)
def advance(t, h, rtol, work):
{before}
    if h == 0:  # only the slope is wanted
        for lane in range({lanes}):
{first}
        return
    for lane in range({lanes}):
{loop}
"""


def generate(model: Model, totals: Sequence[str], lanes: int, width: int) -> tuple[str, list[sp.Expr]]:
    """The source, and the constants that it expects. `totals` are flows to sum over time.

    Of the `width` numbers in each row of `work`, the first `lanes` are used.
    """
    rates, constants, clocks = _hoisted(model)
    states, size = len(model.compartments), len(model.compartments) + len(totals)
    inputs = {state: f"y[{index}]" for index, state in enumerate(model.states)}
    inputs |= {symbol: f"now[{index}]" for index, symbol in enumerate(clocks.values())}
    inputs |= {symbol: _cell(5 * size + 1 + index, width) for index, symbol in enumerate(constants.values())}
    names = {symbol: f"x{index}" for index, symbol in enumerate(inputs)}
    shared, results = statements(rates, names)
    slope = [f"{names[symbol]} = {text}" for symbol, text in inputs.items()] + shared
    slope += [f"f{index} = {text}" for index, text in enumerate(results)]
    sums = ["0.0" + "".join(f" {'-+'[int(s > 0)]} f{n}" for n, s in enumerate(row) if s) for row in model.stoichiometry]
    sums += [f"f{[flow.name for flow in model.flows].index(name)}" for name in totals]
    shared, results = statements(list(clocks), {TIME: "t"})
    still = [row for row, flows in enumerate(model.stoichiometry) if not flows.any()]
    before, loop = _step(states, size, still, width)
    source = _TEMPLATE.format(
        lanes=lanes,
        clock=_indented([*shared, f"return {_tuple([*results, '0.0'])}"], 1),
        slope=_indented([*slope, f"return {_tuple(sums)}"], 1),
        before=_indented(before, 1),
        first=_indented(_slope_alone(states, size, width), 3),
        loop=_indented(loop, 2),
    )
    return source, list(constants)


def _cell(row: int, width: int) -> str:
    return f"work[{row * width} + lane]"


def _tuple(parts: list[str]) -> str:
    return f"({', '.join(parts)},)"


def _indented(lines: list[str], depth: int) -> str:
    return "\n".join("    " * depth + line for line in lines)


def _slope_alone(states: int, size: int, width: int) -> list[str]:
    """Into the rows of the slope before a step."""
    state, slopes = _tuple([_cell(row, width) for row in range(states)]), _tuple([f"k{row}" for row in range(size)])
    stores = [f"{_cell(size + row, width)} = k{row}" for row in range(size)]
    return [f"{slopes} = slope({state}, now90, work, lane)", *stores]


def _step(states: int, size: int, still: list[int], width: int) -> tuple[list[str], list[str]]:
    """What is the same for all lanes, and the body of the loop over them. The rows in `still` never change."""
    before = [f"now{share * 90:.0f} = clock(t + {share!r} * h)" for share in dict.fromkeys(_TIMES)]
    for stage, weights in enumerate([*_WEIGHTS, _ERROR_WEIGHTS]):
        before += [f"a{stage}{n} = {weight!r} * h" for n, weight in enumerate(weights) if weight]

    def change(stage: int, row: int) -> str:
        weights = [] if row in still else [*_WEIGHTS, _ERROR_WEIGHTS][stage]
        return " + ".join(f"a{stage}{n} * k{n}_{row}" for n, weight in enumerate(weights) if weight) or "0.0"

    loop = [f"y{row} = {_cell(row, width)}; k0_{row} = {_cell(size + row, width)}" for row in range(size)]
    for stage, share in enumerate(_TIMES):
        # Running totals feed nothing back, so only the last stage works them out.
        loop += [f"z{row} = y{row} + {change(stage, row)}" for row in range(size if stage == 5 else states)]
        state, slopes = _tuple([f"z{row}" for row in range(states)]), [f"k{stage + 1}_{row}" for row in range(size)]
        loop.append(f"{_tuple(slopes)} = slope({state}, now{share * 90:.0f}, work, lane)")
    for row in range(size):
        allowed = f"{_cell(4 * size + row, width)} + rtol / 2 * (abs(y{row}) + abs(z{row}))"
        loop.append(f"{_cell(2 * size + row, width)} = z{row}; {_cell(3 * size + row, width)} = k6_{row}")
        loop.append(f"e{row} = 0.0" if row in still else f"e{row} = ({change(6, row)}) / ({allowed})")
    return before, [*loop, f"{_cell(5 * size, width)} = {' + '.join(f'e{row} * e{row}' for row in range(size))}"]


def _hoisted(model: Model) -> tuple[list[sp.Expr], dict[sp.Expr, sp.Symbol], dict[sp.Expr, sp.Symbol]]:
    """The rates, with a name for each part that is constant, and for each that depends on t alone."""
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

    return [hoist(flow.rate) for flow in model.flows], constants, clocks
