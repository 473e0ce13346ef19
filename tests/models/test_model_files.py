import math

import pytest

from helpers import ROOT, as_json, refused, write
from wabah.models.expression import parse

SIR = (ROOT / "data/models/sir.yaml").read_text(encoding="utf-8")
BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12))
DOUBLING = "  d0: S + I\n" + "".join(f"  d{n}: exp(d{n - 1}) + sin(d{n - 1})\n" for n in range(1, 40))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2**2", -4),
        ("2**3**2", 512),
        ("1/2/4", 0.125),
        ("2**-1 + 1e-1", 0.6),
        ("exp(log(3)) * cos(pi)", -3),
        ("2^3 · 2² − max(1, 5, 2) + min(3, abs(-1)) + step(0) + step(-1e-9)", 29),
        ("tanh(1)", math.tanh(1)),
        ("sqrt(2)", math.sqrt(2)),
    ],
)
def test_arithmetic_follows_the_usual_rules(text, value):
    assert float(parse(text, {})) == pytest.approx(value)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("gamma * I", "gama * I", ["line 12", "Did you mean 'gamma'"]),
        ("gamma * I", "9**9**9**9", ["line 12", "power"]),
        ("gamma * I", "exp(exp(exp(99)))", ["line 12", "finite"]),
        ("gamma * I", "N**N**N**N * I", ["line 12", "rate is inf"]),
        ("gamma * I", "(" * 500 + "I" + ")" * 500, ["line 12", "nested"]),
        ("gamma * I", "\"__import__('os').getcwd()\"", ["line 12", "not arithmetic"]),
        ("gamma * I", "gamma I", ["line 12", "needs its *"]),
        ("gamma * I", "0,3 * I", ["line 12", "0,3", "decimal comma"]),
        ("gamma * I", "I / 0", ["line 12", "zero"]),
        ("beta * I / N", "beta * force", ["line 9", "circular"]),
        (", new_infection: true", "", ["line 10", "no infection flow"]),
        ("to: R", "to: X", ["line 12", "'X' is not a compartment"]),
        ("S: N - 1", "S: 1 - N", ["line 13", "starts at"]),
        ("flows:", "flow:", ["line 10", "Did you mean 'flows'"]),
        ("derived:\n", "derived:\n" + DOUBLING, ["line", "parts"]),
        ("about: The", BOMB + "about: The", ["line", "aliases"]),
        ("[S, I, R]", "[" * 3000 + "]" * 3000, ["line 2", "deep"]),
    ],
    ids=lambda each: str(each)[:20],
)
def test_a_broken_file_is_refused_with_its_line(tmp_path, old, new, words):
    assert old in SIR
    message = refused("analyze", write(tmp_path / "m.yaml", SIR.replace(old, new)))
    assert all(word in message for word in ["m.yaml", *words]), message


def test_names_that_python_or_sympy_reserve_are_ordinary(tmp_path):
    text = SIR.replace("beta", "lambda").replace("gamma", "E").replace("force", "Q")
    assert as_json("analyze", write(tmp_path / "m.yaml", text))["R0"] == pytest.approx(3.4)


def test_settings():
    assert as_json("analyze", "sir", "--set", "beta=2 * gamma")["R0"] == pytest.approx(2)
    assert "Did you mean 'beta'" in refused("analyze", "sir", "--set", "beat=1")
    assert "outside its range" in refused("analyze", "alam2017", "--set", "sigma=1.5")
    assert "R0 is not defined" in refused("analyze", "sir", "--set", "gamma=0")
    assert "built-in models" in refused("analyze", "nothing.yaml")
