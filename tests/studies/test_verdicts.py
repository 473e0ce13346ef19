"""A wrong statement never matches, and a right one never differs."""

import random
import re

import pytest
import sympy as sp

from helpers import CASES, write
from wabah.models.expression import parse
from wabah.studies.audit import audit

MODELS = CASES / "models"
TRUE = {
    "R0**2": "b**2*beta_h*beta_v*Nh*A/((Nh+m)**2*mu_v**2*(gamma+mu_h))",
    "threshold.A": "(Nh+m)**2*mu_v**2*(gamma+mu_h)/(b**2*beta_h*beta_v*Nh)",
}


def judged(folder, model, *claims, **more):
    entries = [{"id": str(n), "printed": "as printed"} | claim for n, claim in enumerate(claims)]
    return audit(write(folder / "study.yaml", {"model": str(MODELS / f"{model}.yaml"), "claims": entries} | more))


@pytest.mark.parametrize(
    ("study", "verdicts"),
    [
        ("host_vector", "match differs differs match differs differs differs"),
        ("complex", "match"),
        ("vaccination", "match match match"),
        ("no_free_point", "differs differs"),
    ],
)
def test_the_cases(study, verdicts):
    assert [claim.verdict for claim in audit(MODELS / f"{study}_study.yaml")] == verdicts.split()


def test_the_reasons():
    reasons = {claim.id: claim.reason for claim in audit(MODELS / "host_vector_study.yaml")}
    for name, words in {
        "lacks-m": "with m =",
        "divides": "beta_v =",
        "infeasible": "negative",
        "squared": "squared",
    }.items():
        assert words in reasons[name]


def test_one_changed_symbol_sign_or_exponent_never_matches(tmp_path):
    rng, names, claims = random.Random(15), ["b", "beta_h", "beta_v", "Nh", "A", "m", "mu_v", "gamma", "mu_h"], []
    swaps = dict.fromkeys(names, (*names, "1", "0")) | {"+": "-", "*": "/", "/": "*", "2": "13"}
    for quantity, formula in TRUE.items():
        tokens = re.findall(r"\w+|\*\*|.", formula)
        for place in [n for n, token in enumerate(tokens) if token in swaps] * 2:
            changed = "".join([*tokens[:place], rng.choice(swaps[tokens[place]]), *tokens[place + 1 :]])
            claims.append({"quantity": quantity, "equals": changed})
    for claim, found in zip(claims, judged(tmp_path, "host_vector", *claims), strict=True):
        if found.verdict != "not_checkable":  # a division by zero
            same = sp.simplify(parse(claim["equals"], sp.Symbol) - parse(TRUE[claim["quantity"]], sp.Symbol)) == 0
            assert (found.verdict == "match") == same, claim


def test_a_formula_for_a_special_case(tmp_path):
    claim = {"quantity": "R0**2", "equals": "b**2*beta_h*beta_v*A/(Nh*mu_v**2*(gamma+mu_h))", "set": {"m": 0}}
    assert judged(tmp_path, "host_vector", claim)[0].verdict == "match"


def test_a_bad_claim_stops_no_other(tmp_path):
    claims = [{"quantity": "R1"}, {"quantity": "endemic.eigenvalue", "printed": "-0,000216 - 0,0069i"}]
    claims.append({"quantity": "R0", "printed": "3,24"})
    found = judged(tmp_path, "host_vector", *claims, decimal="comma")
    assert [each.verdict for each in found] == ["not_checkable", "differs", "match"]
    assert "unknown quantity 'R1'" in found[0].reason


def test_what_cannot_be_decided_does_not_differ(tmp_path):
    claim = {"quantity": "disease_free.stability", "means": "stable"}
    assert judged(tmp_path, "sir", claim | {"set": {"beta": 0.05}})[0].verdict == "not_checkable"
    assert judged(tmp_path, "decay", claim)[0].verdict == "not_checkable"
    assert judged(tmp_path, "periodic", claim)[0].verdict == "differs"


def test_another_splitting_and_a_direction(tmp_path):
    assert "square root" in judged(tmp_path, "reservoir", {"quantity": "R0", "printed": "3.1298"})[0].reason
    assert "another splitting" in judged(tmp_path, "unflagged", {"quantity": "R0", "printed": "1.515"})[0].reason
    claims = [{"quantity": "bifurcation", "means": each} for each in ("backward", "forward")]
    assert [each.verdict for each in judged(tmp_path, "vaccination", *claims)] == ["match", "differs"]
