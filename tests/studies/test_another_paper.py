"""A model and a study that no source file mentions."""

from decimal import Decimal

import pytest
from scipy.optimize import brentq

from helpers import as_json, refused, write
from wabah.studies.verdicts import compare, read_printed

MODEL = """
compartments: [S, E, I, R]
infected: [E, I]
parameters: {A: 5, mu: 0.001, c: 2e-6, power: 1.3, beta: 0.0005, k: 0.2, gamma: 0.1}
derived:
  N: S + E + I + R
  death: mu + c * N**power
flows:
  birth: {to: S, rate: A}
  infection: {from: S, to: E, rate: beta * S * I, new_infection: true}
  onset: {from: E, to: I, rate: k * E}
  recovery: {from: I, to: R, rate: gamma * I}
  dS: {from: S, rate: death * S}
  dE: {from: E, rate: death * E}
  dI: {from: I, rate: death * I}
  dR: {from: R, rate: death * R}
initial: {S: 100, I: 1}
"""


def by_hand(births=5.0):
    size = brentq(lambda n: births - (0.001 + 2e-6 * n**1.3) * n, 1, 1e6, xtol=1e-13)
    death = births / size
    return size, 0.0005 * size * 0.2 / (0.2 + death) / (0.1 + death)


def test_a_sixth_paper(tmp_path):
    size, number = by_hand()
    write(tmp_path / "crowded.yaml", MODEL)
    claims = [
        ({"printed": f"{number:.4f}", "quantity": "R0"}, "match"),
        ({"printed": f"{number * 1.005:.4f}", "quantity": "R0"}, "near"),
        ({"printed": f"{size:.3f}", "quantity": "disease_free.S"}, "match"),
        ({"printed": f"{size / number:.3f}", "quantity": "endemic.S"}, "match"),
        ({"printed": "5000", "quantity": "disease_free.N"}, "differs"),
        ({"printed": "stabil", "quantity": "disease_free.stability", "means": "stable"}, "differs"),
        ({"printed": "stabil", "quantity": "endemic.stability", "means": "stable"}, "match"),
        ({"printed": "12", "missing": "no value of k"}, "not_checkable"),
    ]
    study = {"model": "crowded.yaml", "claims": [{"id": f"c{n}"} | claim for n, (claim, _) in enumerate(claims)]}
    found = as_json("audit", write(tmp_path / "paper.yaml", study))["claims"]
    assert [each["verdict"] for each in found] == [verdict for _, verdict in claims]
    slope = (by_hand(5.0005)[1] - by_hand(4.9995)[1]) / 0.001 * 5 / number
    assert as_json("analyze", tmp_path / "crowded.yaml")["sensitivity"]["A"] == pytest.approx(slope, rel=1e-6)


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        ("{id: a, printed: 1, quantity: R_0}", "Did you mean 'R0'"),
        ("{id: a, printed: '3,4', quantity: R0}", "decimal point"),
        ("{id: a, printed: 1, quantity: R0, scenario: x}", "no such scenario"),
        ("{id: a, printed: 1, quantity: R0, verdict: match}", "unknown key"),
    ],
)
def test_a_broken_claim_is_refused_with_its_line(tmp_path, claim, words):
    message = refused("audit", write(tmp_path / "paper.yaml", f"model: sir\nclaims:\n  - {claim}\n"))
    assert "paper.yaml, line 3" in message
    assert words in message


@pytest.mark.parametrize(
    ("printed", "computed", "verdict"),
    [
        ("0.0046", 0.004599, "match"),
        ("0.10", 0.104, "match"),
        ("0.10", 0.107, "truncated"),
        ("-0.0022", -0.002297, "truncated"),
        ("0.100", 0.104, "differs"),
        ("560.97", 562.76, "near"),
        ("1089.76594317280", 1089.765943168, "match"),
        ("249.1", -249.1, "differs"),
    ],
)
def test_verdicts(printed, computed, verdict):
    assert compare(read_printed(printed), computed) == verdict


def test_printed_forms():
    assert read_printed("442.113", "comma") == 442113
    assert read_printed("1,0237 × 10⁷", "comma") == Decimal("1.0237e7")
