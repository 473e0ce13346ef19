"""Arithmetic as users write it. It is parsed here and never evaluated as Python."""

import cmath
import functools
import re
import unicodedata
from collections.abc import Callable, Mapping

import sympy as sp

from wabah.errors import InputError, suggest
from wabah.models.switches import Abs, Max, Min, Step

TIME = sp.Symbol("t")
FUNCTIONS = {"exp": sp.exp, "log": sp.log, "sqrt": sp.sqrt, "sin": sp.sin, "cos": sp.cos}
# These are functions only before a bracket, so that a parameter may have such a name.
_MORE_FUNCTIONS = {"tanh": sp.tanh, "abs": Abs, "step": Step, "min": Min, "max": Max}
_ALL_FUNCTIONS = FUNCTIONS | _MORE_FUNCTIONS
RESERVED = {*FUNCTIONS, "pi", "t"}
NAME = r"[^\W\d]\w*"
MAX_LENGTH, MAX_DEPTH, MAX_SIZE, MAX_POWER = 2000, 30, 3000, 100
_TOKEN = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|{NAME}(?:\.\w+)*|\*\*|\S")
_AS_PRINTED = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "²": "^2", "³": "^3"})
Names = Mapping[str, sp.Expr] | Callable[[str], sp.Expr]


def parse(text: str | float, names: Names) -> sp.Expr:
    """The expression, with each name replaced by what `names` gives for it. Decimals become exact fractions."""
    text = str(text).translate(_AS_PRINTED)
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression is over {MAX_LENGTH} characters long. Move parts of it to 'derived'.")
    for name, lag in re.findall(rf"({NAME})\s*[(\[]\s*(t\s*-[^()\[\]]+)[)\]]", text):
        if name not in (*FUNCTIONS, *_MORE_FUNCTIONS, "step"):
            raise InputError(
                f"{name}({lag}) is a delay, and wabah solves only ordinary differential equations. Put a chain of "
                f"compartments in its place, with that mean duration. If it is a product, write {name}*({lag})."
            )
    parser = _Parser(text, names)
    found = parser.sum(0)
    if parser.tokens:
        parser.unexpected()
    return _checked(found)


def substitute(expression: sp.Expr, names: Mapping[str, sp.Expr]) -> sp.Expr:
    """Names written out, within the same limits on size and powers as parsing."""
    if not expression.args:
        return names.get(str(expression), expression) if expression.is_Symbol else expression
    parts = [substitute(part, names) for part in expression.args]
    return _power(*parts) if expression.is_Pow else _checked(expression.func(*parts))


def names_in(text: str | float) -> list[str]:
    uncalled = re.sub(rf"\b({'|'.join(_MORE_FUNCTIONS)})\s*\(", "(", str(text)[:MAX_LENGTH].translate(_AS_PRINTED))
    tokens = _TOKEN.findall(uncalled)
    return [token for token in tokens if re.match(NAME, token) and token not in {*FUNCTIONS, "pi"}]


def number(value: float) -> sp.Expr:
    return sp.Rational(repr(float(value)))


def readable(expression: sp.Expr) -> sp.Expr:
    """For printing: with 16.62 as it was typed, and not as 831/50. Halves, thirds and sevenths stay."""
    fractions = [each for each in expression.atoms(sp.Rational) if each.q > 12 or each.q in (4, 5, 8, 10)]
    return expression.xreplace({each: sp.Float(f"{float(each):.10g}", 15) for each in fractions})


def as_text(expression: sp.Expr) -> str:
    """As a user would type it."""
    return str(sp.sstr(readable(expression), full_prec=False)).replace("**", "^")


class _Parser:
    def __init__(self, text: str, names: Names) -> None:
        self.text, self.names, self.tokens = text, names, _TOKEN.findall(text)[::-1]

    def take(self, *options: str) -> str:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in options else ""

    def unexpected(self) -> sp.Expr:
        token = self.tokens[-1] if self.tokens else ""
        hint = f"Use numbers, names, + - * / ^, brackets, pi and {', '.join(_ALL_FUNCTIONS)}."
        if token == ",":
            hint = "If it is a decimal comma, write a point."
        elif re.match(rf"\(|{NAME}", token):
            hint = "A product needs its *."
        problem = f"'{token[:30]}' is out of place" if token else "it ends too early"
        raise InputError(f"'{self.text[:80]}' is not arithmetic: {problem}. {hint}")

    def sum(self, depth: int) -> sp.Expr:
        terms = [self.product(depth)]
        while sign := self.take("+", "-"):
            terms.append(self.product(depth) * (-1 if sign == "-" else 1))
        return sp.Add(*terms)

    def product(self, depth: int) -> sp.Expr:
        factors = [self.power(depth)]
        while sign := self.take("*", "/"):
            factors.append(self.power(depth) ** (-1 if sign == "/" else 1))
        return _checked(sp.Mul(*factors))

    def power(self, depth: int) -> sp.Expr:
        if depth > MAX_DEPTH:
            raise InputError(f"the expression is nested over {MAX_DEPTH} deep. Flatten it.")
        if sign := self.take("+", "-"):
            return self.power(depth + 1) * (-1 if sign == "-" else 1)
        base = self.atom(depth)
        return _power(base, self.power(depth + 1)) if self.take("**", "^") else base

    def atom(self, depth: int) -> sp.Expr:
        if self.take("("):
            inner = self.sum(depth + 1)
            return inner if self.take(")") else self.unexpected()
        token = self.tokens[-1] if self.tokens else ""
        if not re.match(rf"\.?[0-9]|{NAME}", token):
            return self.unexpected()
        self.tokens.pop()
        if token[0] in ".0123456789":
            if re.search(r"[eE][-+]?0*[1-9]\d{3}", token):
                raise InputError(f"{token[:30]} is beyond the range of numbers. Correct it.")
            return sp.Rational(token)
        if token in FUNCTIONS or self.tokens[-1:] == ["("]:
            return self.call(token, depth)
        return sp.pi if token == "pi" else self.name(token)

    def call(self, token: str, depth: int) -> sp.Expr:
        if token not in _ALL_FUNCTIONS or not self.take("("):
            raise InputError(
                f"'{self.text[:80]}' is not arithmetic: the functions are {', '.join(_ALL_FUNCTIONS)}, each with "
                "brackets, and a product needs its *."
            )
        function, arguments = _ALL_FUNCTIONS[token], [self.sum(depth + 2)]
        while function in (Min, Max) and self.take(","):
            arguments.append(self.sum(depth + 2))
        if not self.take(")"):
            self.unexpected()
        if function in (Min, Max):
            return functools.reduce(function, arguments)
        (argument,) = arguments
        if argument.is_number and function not in (Abs, Step):
            return _constant(function(argument.evalf(30)))
        return function(argument)

    def name(self, token: str) -> sp.Expr:
        if callable(self.names):
            return self.names(token)
        if token not in self.names:
            # Text copied from a PDF has µ for μ, or 𝛽 for β.
            alike = [name for name in self.names if _usual_letters(name) == _usual_letters(token)]
            if len(alike) == 1 or token == "π":
                return self.names[alike[0]] if alike else sp.pi
            raise InputError(f"unknown name '{token}'. {suggest(token, self.names)}")
        return self.names[token]


def _usual_letters(name: str) -> str:
    return unicodedata.normalize("NFKC", name)


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if exponent.is_number and abs(exponent) > MAX_POWER:
        raise InputError(f"the expression has a power above {MAX_POWER}. Use a smaller one.")
    if base.is_number and exponent.is_number and not exponent.is_Integer:
        return _constant(base.evalf(30) ** exponent.evalf(30))
    return _checked(base**exponent)


def _constant(value: sp.Expr) -> sp.Expr:
    found = complex(value) if value.is_finite else cmath.nan
    if found.imag or not cmath.isfinite(found):
        raise InputError("the expression has no finite, real value. Check its roots, logarithms and powers.")
    return number(found.real)


def _checked(expression: sp.Expr) -> sp.Expr:
    """Refuses what would take sympy for ever, however few characters it was written in."""
    for size, node in enumerate(sp.preorder_traversal(expression)):
        if size > MAX_SIZE:
            raise InputError(f"written out in full, the expression has over {MAX_SIZE} parts. Simplify it.")
        if node in (sp.zoo, sp.nan, sp.oo, -sp.oo, sp.I):
            raise InputError("the expression divides by zero, or is not a real number. Correct it.")
        huge = node.is_Rational and (abs(node.p) > node.q * 10**300 or node.q.bit_length() > 4000)
        if huge or (node.is_Pow and node.exp.is_Number and abs(node.exp) > MAX_POWER):
            raise InputError("the expression holds a number or a power beyond the range of numbers. Correct it.")
    return expression
