"""The terms of a model's equations, and which loss of one compartment is which gain of another."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

_MOST_TERMS = 64  # that one product is multiplied out into
_MOST_CANDIDATES = 8  # of one shape, among which sums are tried


@dataclass(frozen=True, eq=False)
class Term:
    """Its size is coefficient * shape, where the shape is the part that holds the compartments."""

    compartment: str
    gain: bool
    written: sp.Expr
    coefficient: sp.Expr
    shape: sp.Expr


Pair = tuple[Term | None, Term | None, sp.Expr]  # a loss, a gain, and what flows between them as written


def terms_of(compartment: str, written: sp.Expr, derived: dict[str, sp.Expr], states: set[sp.Symbol]) -> list[Term]:
    def in_full(part: sp.Expr) -> sp.Expr:
        return part.xreplace({sp.Symbol(name): each for name, each in derived.items()})

    def varies(part: sp.Expr) -> bool:
        return bool(in_full(part).free_symbols & states)

    # A name for a sum of rates, as k = gamma + mu, hides terms that arrive in different places.
    sums = {sp.Symbol(name): each for name, each in derived.items() if each.is_Add and not varies(each)}
    sums = {name: each for name, each in sums.items() if all(term.is_Symbol for term in each.args)}
    found = []
    for part in _multiplied_out(written.xreplace(sums), varies):
        gain = not _is_negative(part)
        size = part if gain else -part
        if size != 0:
            found.append(Term(compartment, gain, size, *in_full(size).as_independent(*states, as_Add=False)))
    return found


def _is_negative(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


def _multiplied_out(expression: sp.Expr, varies: Callable[[sp.Expr], bool]) -> list[sp.Expr]:
    if expression.is_Add:
        return [term for part in expression.args for term in _multiplied_out(part, varies)]
    if not expression.is_Mul:
        return [expression]
    among_states = sum(map(varies, expression.args)) > 1
    factors = [
        [part] if _is_remainder(part, among_states, varies) else _multiplied_out(part, varies)
        for part in expression.args
    ]
    if math.prod(map(len, factors)) > _MOST_TERMS:
        return [expression]
    return [sp.Mul(*each) for each in itertools.product(*factors)]


def _is_remainder(factor: sp.Expr, among_states: bool, varies: Callable[[sp.Expr], bool]) -> bool:
    """As the share 1 - p, or the susceptibles N - I. Multiplied out, these would make flows that mean nothing."""
    whole = [term for term in sp.Add.make_args(factor) if not _is_negative(term)]
    if not factor.is_Add or len(whole) != 1:
        return False
    taken = [-term for term in factor.args if _is_negative(term)]
    return whole == [1] or (among_states and not varies(whole[0]) and all(t.is_Symbol and varies(t) for t in taken))


def paired(terms: list[Term]) -> tuple[list[Pair], list[Term]]:
    """Losses with the gains that equal them, singly or in sum; and the terms that are left."""
    pairs: list[Pair] = []
    left = list(terms)
    for count in (1, 2, 3, 4):
        for whole in terms:
            parts = _parts_of(whole, left, count) if whole in left else ()
            pairs += [(part, whole, part.written) if whole.gain else (whole, part, part.written) for part in parts]
            left = [term for term in left if not parts or term not in (whole, *parts)]
    return pairs, left


def _parts_of(whole: Term, terms: list[Term], count: int) -> tuple[Term, ...]:
    others = [
        t for t in terms if t.shape == whole.shape and t.gain != whole.gain and t.compartment != whole.compartment
    ]
    for parts in itertools.combinations(others[:_MOST_CANDIDATES], count):
        total = sp.Add(*(part.coefficient for part in parts))
        if total == whole.coefficient or (count > 1 and _same(total, whole.coefficient)):
            return parts
    return ()


def _same(one: sp.Expr, other: sp.Expr) -> bool:
    """Tried at one unremarkable point, since expanding a user's powers could take for ever."""
    symbols = sorted((one - other).free_symbols, key=str)
    point = {symbol: sp.Float(1 / math.sqrt(index + 2.3), 30) for index, symbol in enumerate(symbols)}
    gap = (one - other).xreplace(point).evalf(30)
    return bool(gap.is_comparable and abs(gap) < 1e-25)
