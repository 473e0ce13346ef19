"""Symbolic work: R0 as a formula, and every equilibrium of a rational model. Each has a time limit."""

import ctypes
import itertools
import threading
from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import sympy as sp
from sympy.polys.polyerrors import BasePolynomialError

from wabah.analysis.reproduction import split
from wabah.analysis.stability import blocks
from wabah.analysis.system import system_of
from wabah.models.model import Model
from wabah.models.numeric import mp, vectorised

SECONDS = 4.0
T = TypeVar("T")


class _Late(BaseException):
    """Not an Exception, so that sympy's own handlers let it through."""


def in_time(work: Callable[[], T], seconds: float = SECONDS) -> T | None:
    """The result, or None if it takes too long or sympy cannot do it. Signals would not work on Windows."""
    thread, lock, running = ctypes.c_ulong(threading.get_ident()), threading.Lock(), True

    def interrupt() -> None:
        with lock:
            if running:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(_Late))

    timer = threading.Timer(seconds, interrupt)
    try:
        try:
            timer.start()
            return work()
        finally:
            with lock:
                running = False
            timer.cancel()
    except (_Late, NotImplementedError, BasePolynomialError, ValueError, RecursionError, mp.NoConvergence):
        return None


def all_equilibria(model: Model, laws: sp.Matrix) -> list[list[Any]] | None:
    """Every real equilibrium, by a Groebner basis; None where they are not a finite set of simple points."""
    states, rhs = model.states, [model.exact(each) for each in model.steady.rhs]
    if not all(each.is_rational_function(*states) for each in rhs):
        return None
    divisors = {part.base for each in rhs for part in each.atoms(sp.Pow) if part.exp.is_negative}
    start = sp.Matrix([model.exact(model.initial[name]) for name in model.compartments])
    inverses, mix = [sp.Dummy() for _ in divisors], sp.Dummy()
    swap = dict(zip(sorted(divisors, key=str), inverses, strict=True))

    def polynomial(each: sp.Expr) -> sp.Expr:
        powers = [part for part in each.atoms(sp.Pow) if part.exp.is_negative and part != each]
        return each.xreplace({part: swap[part.base] ** -part.exp for part in powers})

    equations = [polynomial(each) for each in rhs] + [polynomial(base) * inverse - 1 for base, inverse in swap.items()]
    equations += list(laws * (sp.Matrix(states) - start)) if laws.rows else []
    # A mixture of all the states tells the solutions apart, so that each state is a polynomial in it.
    equations.append(mix - sum(sp.prime(index + 3) * state for index, state in enumerate(states)))
    unknowns = [*inverses, *states, mix]
    basis = sp.groebner([each for each in equations if each != 0], *unknowns, order="grevlex", domain=sp.QQ)
    if basis.exprs == [1]:
        return []
    *others, last = basis.fglm("lex").exprs
    if len(others) != len(unknowns) - 1:
        return None
    shapes = [sp.Poly(unknown - each, mix, domain=sp.QQ) for unknown, each in zip(unknowns, others, strict=False)]
    roots = sp.Poly(last, mix).sqf_part()
    found = []
    with mp.workdps(300):

        def digits(poly: sp.Poly) -> list[Any]:
            return [mp.mpf(each.p) / each.q for each in poly.all_coeffs()]

        for root in mp.polyroots(digits(roots), maxsteps=400, extraprec=1000):
            if abs(mp.im(root)) <= mp.mpf(10) ** -100 * abs(root):
                point = [mp.polyval(digits(shape), mp.re(root)) for shape in shapes[len(inverses) :]]
                found.append([each if abs(each) > mp.mpf(10) ** -100 else mp.zero for each in point])
    return found


def free_point(model: Model, free: np.ndarray) -> dict[sp.Symbol, sp.Expr]:
    """The disease-free point as formulas, where some agree with the numerical one."""
    system = system_of(model).of_shares
    empty = {state: sp.S.Zero for state, size in zip(model.states, free, strict=True) if size == 0}
    unknown = [state for state in model.states if state not in empty]
    equations = [each for rhs in system.model.rhs if (each := rhs.xreplace(empty)) != 0]
    start = sp.Matrix(system.emptying.astype(int)) * sp.Matrix([model.initial[name] for name in model.compartments])
    begun = {state: sp.expand_mul(each) for state, each in zip(model.states, start, strict=True)}
    for group in system.model.held:
        equations.append(sp.Add(*(sp.Symbol(name).xreplace(empty) - model.initial[name] for name in group)))
    solutions: list[dict] = sp.solve(equations, unknown, dict=True, simplify=False) if equations else []
    for candidate in [*solutions, dict[sp.Symbol, sp.Expr]()]:
        point = [
            candidate.get(state, state).xreplace(begun) if state in unknown else sp.S.Zero for state in model.states
        ]
        if not any(each.has(sp.I) for each in point) and np.allclose(vectorised(point)(model.values), free, 1e-8, 0):
            return dict(zip(model.states, point, strict=True))
    return {}


def next_generation(model: Model, disease: str, point: dict[sp.Symbol, sp.Expr]) -> list[sp.Matrix]:
    """F and V. A compartment that `point` has no formula for keeps its name, and means its disease-free value."""
    system = system_of(model)
    rows, *weights = split(system, disease)
    gradients = system.symbolic[:, rows].xreplace({sp.Symbol(name): sp.S.Zero for name in model.all_infected})
    gradients = gradients.xreplace({part: model.exact(part) for part in gradients.atoms(sp.Pow) if part.base == 0})
    return [sp.Matrix(each.astype(int)) * (gradients * model.unit).xreplace(point) for each in weights]


def with_named_sums(formula: sp.Expr, taken: set[str]) -> tuple[sp.Expr, dict[str, sp.Expr]]:
    """As a paper would write it: k1, k2 and so on for the sums that stand more than once."""
    names = (name for n in itertools.count(1) if (name := f"k{n}") not in taken)
    where: dict[str, sp.Expr] = {}
    while True:
        sums = Counter(part for part in sp.preorder_traversal(formula) if part.is_Add)
        if not (repeated := [part for part, count in sums.items() if count > 1]):
            return formula, where
        name, part = next(names), min(repeated, key=sp.count_ops)
        formula, where[name] = formula.xreplace({part: sp.Symbol(name)}), part


def _unsigned(product: sp.Expr) -> sp.Expr:
    """a * (1 - b) for -a * (b - 1), as a paper would write it."""
    coefficient, factors = product.as_coeff_mul()
    for index, each in enumerate(factors if coefficient < 0 else ()):
        base, power = each.as_base_exp()
        if base.is_Add and abs(power) == 1 and any(term.could_extract_minus_sign() for term in base.args):
            return sp.Mul(-coefficient, *factors[:index], (-base) ** power, *factors[index + 1 :])
    return product


def radius(f: sp.Matrix, v: sp.Matrix) -> sp.Expr | None:
    """The dominant eigenvalue of F V^-1, where it is a root of low degree."""
    # Short names stand in for the entries, which keeps the inverse and the polynomial small.
    short = {entry: sp.Dummy(positive=True) for entry in [*f, *(each for each in v.diagonal())] if entry != 0}
    short |= {-entry: sp.Dummy(positive=True) for entry in v if entry != 0 and entry not in short}
    f, v = (m.applyfunc(lambda e: short[e] if e in short else -short.get(-e, sp.S.Zero)) for m in (f, v))
    k = f * v.to_DM().to_field().inv().to_Matrix()
    names, roots = {name: entry for entry, name in short.items()}, []

    def written_out(each: sp.Expr) -> sp.Expr:
        summed = sp.Add(*(sp.factor(term.xreplace(names)) for term in sp.Add.make_args(sp.expand_mul(each))))
        return min(sp.factor(each.xreplace(names)), summed, key=sp.count_ops).replace(lambda e: e.is_Mul, _unsigned)

    for block in blocks(np.array([[entry != 0 for entry in row] for row in k.tolist()])):
        part = k.extract(block, block).to_DM().to_field()
        terms = {power: -part.domain.to_sympy(each) for power, each in enumerate(part.charpoly()[1:], 1) if each}
        long = {power: written_out(each) for power, each in terms.items()}
        if len(long) == 1:
            roots += [sp.Pow(each, sp.Rational(1, power)) for power, each in long.items()]
        elif long.keys() == {1, 2}:
            roots.append((long[1] + sp.sqrt(long[1] ** 2 + 4 * long[2])) / 2)
        elif long:
            return None
    return sp.Max(*roots, evaluate=False) if len(roots) > 1 else roots[0] if roots else sp.S.Zero
