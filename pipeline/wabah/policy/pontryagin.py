"""Pontryagin's conditions for a plan, as symbols: H = the integrand of J + the sum of λ times each state's slope.

They are what a thesis prints and an audit checks. The search does not use them.
"""

from collections.abc import Collection

import sympy as sp

from wabah.models.expression import as_text, readable
from wabah.models.numeric import vectorised
from wabah.policy.plan import Plan, written_out
from wabah.policy.results import Conditions, ControlRule, RuleKind

_OPERATIONS_IN_A_LINE = 20


class Hamiltonian:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.model = plan, plan.model
        self.adjoints = self._new_symbols(("lambda", "psi", "costate"), list(self.model.compartments))
        numbers = [str(number + 1) for number in range(len(plan.limits))]
        self.multipliers = list(self._new_symbols(("nu", "xi", "multiplier"), numbers).values())
        self.costs = list(sp.Add.make_args(plan.running))
        self.costs += [each * limit.expression for each, limit in zip(self.multipliers, plan.limits, strict=True)]

    def _new_symbols(self, letters: tuple[str, ...], subscripts: list[str]) -> dict[str, sp.Symbol]:
        """With the first letter that the model has not taken."""
        free = (each for each in letters if not {f"{each}_{name}" for name in subscripts} & self.model.names.keys())
        letter = next(free, letters[-1])
        return {name: sp.Symbol(f"{letter}_{name}") for name in subscripts}

    def derivative(self, expression: sp.Expr, by: sp.Symbol, constant: Collection[str] = ()) -> sp.Expr:
        """By the chain rule through the derived quantities, so that they keep their names."""
        found = expression.diff(by)
        for name, definition in self.model.written.items():
            if name not in constant and expression.has(symbol := sp.Symbol(name)):
                found += expression.diff(symbol) * self.derivative(definition, by, constant)
        return found

    def slope_terms(self, by: sp.Symbol, sign: int = 1, constant: Collection[str] = ()) -> list[sp.Expr]:
        """Of the derivative of H, times `sign`. All flows between two compartments make one term."""
        rates: dict[sp.Expr, sp.Expr] = {}
        for flow in self.model.flows:
            gain = self.adjoints.get(flow.target or "", 0) - self.adjoints.get(flow.source or "", 0)
            rates[sign * gain] = rates.get(sign * gain, 0) + self.derivative(flow.written, by, constant)
        terms = [sign * self.derivative(each, by, constant) for each in self.costs]
        for gain, rate in rates.items():
            rate = sp.factor_terms(rate)
            terms.append((-gain) * (-rate) if rate.could_extract_minus_sign() else gain * rate)
        return [each for each in terms if each != 0]

    def adjoint_slope(self, compartment: str, constant: Collection[str] = ()) -> sp.Expr:
        return sp.Add(*self.slope_terms(sp.Symbol(compartment), -1, constant))

    def control_slope(self, control: str) -> sp.Expr:
        return sp.Add(*self.slope_terms(sp.Symbol(control)))

    def terms(self) -> list[sp.Expr]:
        slopes = [
            sp.Add(*(int(sign) * flow.written for sign, flow in zip(row, self.model.flows, strict=True)))
            for row in self.model.stoichiometry
        ]
        return [*self.costs, *(each * slope for each, slope in zip(self.adjoints.values(), slopes, strict=True))]

    def rule(self, name: str) -> tuple[RuleKind, list[sp.Expr], sp.Expr]:
        """The kind of a `ControlRule`, its terms and its divisor."""
        model, control = self.model, sp.Symbol(name)
        holding = {sp.Symbol(key): each for key, each in model.written.items() if written_out(model, each).has(control)}
        terms = self.slope_terms(control)
        for symbol, definition in reversed(holding.items()):
            terms = [each.xreplace({symbol: definition}) for each in terms]
        curvature = sp.Add(*terms).diff(control)
        if curvature == 0:
            return "switching", terms, sp.S.One
        plain, start = written_out(model, curvature), self.plan.at_start
        is_known = {str(each) for each in plain.free_symbols} <= start.keys() - {name}
        if is_known and vectorised([plain])(start)[0] > 0:  # H is a parabola in the control, and has a lowest point
            at_zero = [each.xreplace({control: sp.S.Zero}) for each in terms]
            return "clipped", [_negated(each) for each in at_zero if each != 0], curvature
        return "implicit", terms, sp.S.One


def _negated(term: sp.Expr) -> sp.Expr:
    """With the sign taken into a bracket where there is one, as in λ1 - λ2 for -(λ2 - λ1)."""
    brackets = [each for each in sp.Mul.make_args(term) if each.is_Add and len(each.args) == 2]
    differences = [each for each in brackets if all(part.as_coeff_Mul()[1].is_Symbol for part in each.args)]
    return term / differences[0] * (-differences[0]) if differences else -term


def conditions(plan: Plan) -> Conditions:
    H, model = Hamiltonian(plan), plan.model
    names = {
        each: rf"{sp.latex(each).partition('_')[0]}_{{{sp.latex(sp.Symbol(key))}}}" for key, each in H.adjoints.items()
    }

    def latex(*terms: sp.Expr) -> str:
        parts = [sp.latex(readable(each), symbol_names=names) for each in terms]
        return " + ".join(parts).replace("+ -", "-") or "0"

    def texts(terms: list[sp.Expr]) -> list[str]:
        return [as_text(each) for each in terms] or ["0"]

    def wrapped(terms: list[sp.Expr]) -> str:
        """On as many lines as a page needs."""
        rows: list[list[sp.Expr]] = [[]]
        for term in terms:
            if rows[-1] and sum(map(sp.count_ops, [*rows[-1], term])) > _OPERATIONS_IN_A_LINE:
                rows.append([])
            rows[-1].append(term)
        return " \\notag \\\\\n &\\quad + ".join(latex(*row) for row in rows).replace("+ -", "-")

    lines = [f"H &= {wrapped(H.terms())}"]
    adjoints, at_horizon, controls = {}, {}, {}
    for name, adjoint in H.adjoints.items():
        terms, last = H.slope_terms(sp.Symbol(name), -1), H.derivative(plan.final, sp.Symbol(name))
        adjoints[str(adjoint)], at_horizon[str(adjoint)] = texts(terms), texts([last])[0]
        lines.append(
            rf"\frac{{d{latex(adjoint)}}}{{dt}} &= {wrapped(terms)}, \quad {latex(adjoint)}(T) = {latex(last)}"
        )
    for name, control in plan.controls.items():
        (kind, terms, divisor), symbol = H.rule(name), latex(sp.Symbol(name))
        bounds = {"min": control.min, "max": control.max}
        controls[name] = ControlRule(kind=kind, terms=texts(terms), divisor=texts([divisor])[0], **bounds)
        if kind == "clipped":
            inner = latex(*terms) if divisor == 1 else rf"\frac{{{latex(*terms)}}}{{{latex(divisor)}}}"
            clipped = rf"\min\left\{{{control.max:g}, \max\left\{{{control.min:g}, {inner}\right\}}\right\}}"
            lines.append(f"{{{symbol}}}^* &= {clipped}")
        else:
            lines.append(rf"\frac{{\partial H}}{{\partial {symbol}}} &= {wrapped(terms)}")
    lines += [f"{latex(sp.Symbol(name))} &= {latex(each)}" for name, each in model.written.items()]
    return Conditions(
        hamiltonian=texts(H.terms()),
        adjoints=adjoints,
        at_horizon=at_horizon,
        controls=controls,
        where={name: texts([each])[0] for name, each in model.written.items()},
        multipliers={str(each): limit.stated for each, limit in zip(H.multipliers, plan.limits, strict=True)},
        latex="\\begin{align}\n" + " \\\\\n".join(lines) + "\n\\end{align}",
    )
