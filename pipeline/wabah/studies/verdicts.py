"""How a printed figure compares with the computed one."""

import re
from decimal import Decimal

from wabah.errors import InputError

VERDICTS = ("match", "truncated", "near", "differs", "not_checkable")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−–", "0123456789---")


def read_printed(text: str, decimal: str = "point") -> Decimal:
    """With its digits kept, from forms such as 0,0046, 442.113, 4.466e-5, 1,0237 × 10^7 and 85,7%."""
    thousands, mark = (".", ",") if decimal == "comma" else (",", ".")
    plain = re.sub(r"[x×*·]10\^?\{?([-+]?\d+)\}?$", r"e\1", re.sub(r"\s|%$", "", text.translate(_SUPERSCRIPTS)))
    digits = rf"(\d+|[1-9]\d{{0,2}}([{thousands}]\d{{3}})+)([{mark}]\d+)?"
    if not re.fullmatch(rf"[-+]?{digits}([eE][-+]?\d{{1,3}})?", plain):
        raise InputError(
            f"'{text[:40]}' is not a number with a decimal {decimal}. Set 'decimal' for the study, or, if it is a "
            "statement, say what it 'means'."
        )
    return Decimal(plain.replace(thousands, "").replace(mark, "."))


def read_complex(text: str, decimal: str = "point") -> tuple[Decimal, Decimal] | None:
    """The real part and the size of the imaginary one, from -0.2 ± 0.06i or -0,2 - j0,06. None for other text."""
    plain = re.sub(r"\s", "", text.translate(_SUPERSCRIPTS)).replace("+/-", "±").replace("+-", "±")
    parts = re.fullmatch(r"(?:(.*?\d\}?)(?=[-+±∓]))?[-+±∓]?(?:[ijIJ]\*?(\d.*)|(\d.*?)\*?[ijIJ])", plain)
    if not parts:
        return None
    return read_printed(parts[1] or "0e-12", decimal), read_printed(parts[2] or parts[3], decimal)


def compare(printed: Decimal, computed: float) -> str:
    value, unit = Decimal(f"{computed:.15g}"), Decimal(1).scaleb(int(printed.as_tuple().exponent))
    gap = abs(value - printed)
    if gap <= unit / 2 or gap <= abs(value) * Decimal("1e-8"):
        return "match"
    if value * printed > 0 and abs(printed) < abs(value) < abs(printed) + unit:
        return "truncated"
    return "near" if gap <= abs(value) / 100 else "differs"
