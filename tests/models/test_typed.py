"""A model typed a statement to a line."""

import pytest

from helpers import model_from
from wabah.models.typed import model_file

SIR = """S' = -β*S*I/N
dI(t)/dt = β*S*I/N - g*I  # the infectious
R′ = g*I
N = S + I + R
β = 3/10
g = 0.1
S(0) = 99
I(0) = 1
terinfeksi: I
waktu: minggu
"""


def test_it_becomes_a_model_file_which_may_be_typed_too():
    text, slips = model_file(SIR)
    model = model_from(text)
    assert (slips, model.time, list(model.derived), model.values) == ([], "week", ["N"], {"β": 0.3, "g": 0.1})
    assert model_file(text) == (text, [])


@pytest.mark.parametrize(
    ("old", "new", "lines"),
    [
        ("g = 0.1", "g = 0,1", [6]),
        ("g = 0.1", "g is 0.1", [2, 3, 6]),
        ("I(0) = 1", "S(0) = 1", [8]),
        ("I(0) = 1", "Z(0) = 1", [8]),
        ("terinfeksi: I", "terinfeksi: E", [9]),
        ("terinfeksi: I", "", [0]),
        ("minggu", "jam", [10]),
        ("R′ = g*I", "R′ = g*I(t - 3)", [3]),
    ],
)
def test_each_slip_is_at_its_line(old, new, lines):
    assert [each.line for each in model_file(SIR.replace(old, new))[1]] == lines
