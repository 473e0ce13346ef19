"""Models as papers print them: equations, other units of time, switches, and Greek letters."""

import io

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from scipy.integrate import quad, solve_ivp

from helpers import CASES, ROOT, as_json, fit, model_from, refused, wabah, write
from wabah import yamlfile
from wabah.analysis.equilibria import equilibria
from wabah.analysis.reproduction import r0
from wabah.models.reader import load_model
from wabah.solver.simulate import solve
from wabah.solver.solve import Solver, SolverOptions

MODELS = CASES / "models"
SEIRS = """
compartments: [S, E, I, R]
infected: [E, I]
parameters: {Λ: 10, β: 0.0005, σ: 0.2, γ: 0.1, μ: 0.01, ω: 0.02, d: 0.03, p: 0.3}
equations:
  dS/dt: Λ − β*S*I + ω*R − µ*S
  E': (1 - p)*β*S*I - (σ + μ)*E
  I: p*β*S*I + σ*E - (γ + μ + d)*I
  R: γ*I - (μ + ω)*R
initial: {S: 990, I: 10}
"""


def analysed(folder, text, *more):
    return as_json("analyze", write(folder / "m.yaml", text), *more)


@pytest.mark.parametrize("name", ["alam2017", "hamidah2017", "hidayati2017", "mufida2023", "ningsih2023"])
@pytest.mark.parametrize("form", [sp.expand_mul, lambda each: each])
def test_each_study_as_equations(name, form):
    model, data = load_model(name), yamlfile.read(ROOT / f"data/models/{name}.yaml").data
    rows = zip(model.compartments, model.stoichiometry, strict=True)
    data["equations"] = {
        state: str(form(sum(int(sign) * flow.written for sign, flow in zip(row, model.flows, strict=True))))
        for state, row in rows
    }
    if name == "hamidah2017":  # which counts the growth and shedding of bacteria, and not the infection of people
        new = [flow for flow in model.flows if flow.disease == "typhoid"]
        data["new_infections"] = {f.target: str(form(sum(g.written for g in new if g.target == f.target))) for f in new}
    del data["flows"]
    again = model_from(yamlfile.dump(data))
    assert again.misprints == ()
    for disease in model.infected:
        assert r0(again, again.values, disease) == pytest.approx(r0(model, model.values, disease), rel=1e-10)
    assert solve(again, [5, 50]) == pytest.approx(solve(model, [5, 50]), rel=1e-6, abs=1e-9)
    for ours, theirs in zip(equilibria(again)[0], equilibria(model)[0], strict=True):
        assert (ours.state, ours.stability) == (pytest.approx(theirs.state), theirs.stability)


def test_what_is_inferred(tmp_path):
    found = analysed(tmp_path, SEIRS)
    assert found["R0"] == pytest.approx(0.5 * (0.3 + 0.7 * 0.2 / 0.21) / 0.14)
    assert found["warnings"] == []
    assert {"infection_E", "infection_I", "E_to_I", "I_to_R", "R_to_S"} < found["flows"].keys()
    simple = as_json("analyze", MODELS / "equations.yaml")
    assert (simple["R0"], simple["equilibria"][1]["state"]["S"]) == pytest.approx((0.3 / 0.101, 101 / 0.3))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("R: γ*I - ", "R: -", "I*γ leaves I and arrives nowhere"),
        (" + ω*R", "", "R*ω leaves R and arrives nowhere"),
        ("(γ + μ + d)", "(μ + d)", "I*γ arrives in R and leaves no compartment"),
        ("+ σ*E", "+ 2*σ*E", "E loses E*σ, but I gains 2*E*σ"),
        ("I: p*β*S*I", "I: β*S*I", "misprint"),
        ("Λ − β*S*I", "Λ", "leaves no compartment"),
    ],
)
def test_a_misprint_is_pointed_out(tmp_path, old, new, words):
    assert words in " ".join(analysed(tmp_path, SEIRS.replace(old, new))["warnings"])


def test_stated_new_infections(tmp_path):
    text = SEIRS.replace("p: 0.3", "p: 0") + "new_infections: {E: (1 - p)*β*S*I, I: σ*E}"
    assert analysed(tmp_path, text)["R0"] == pytest.approx(np.sqrt(0.5 * 0.2 / 0.21 / 0.14))
    assert "Copy the terms" in refused("analyze", write(tmp_path / "m.yaml", SEIRS + "new_infections: {E: β*S}"))


def test_rates_per_year(tmp_path):
    assert "time: year" in refused("analyze", MODELS / "years.yaml")
    text = (MODELS / "years.yaml").read_text(encoding="utf-8")
    found = analysed(tmp_path, text + "time: year\n")
    assert (found["R0"], found["formula"], found["V"]) == (pytest.approx(2 / 1.014), "beta/(gamma + mu)", [[1.014]])
    assert found["equilibria"][0]["eigenvalues"][-1][0] == pytest.approx(0.986)
    path = pd.read_csv(io.StringIO(wabah("simulate", tmp_path / "m.yaml", "--days", 365.25).out))
    limit = 1e5 * 0.986 / 2  # the logistic equation
    assert path.I.iloc[-1] == pytest.approx(limit / (1 + (limit / 100 - 1) * np.exp(-0.986)), rel=1e-7)
    assert analysed(tmp_path, text.replace("rate: ", "rate: 1/365*"))["R0"] == pytest.approx(2 / 1.014)


@pytest.mark.parametrize(
    ("rate", "function"),
    [
        ("step(t - a) * step(a + 0.01 - t)", lambda t, a: a <= t <= a + 0.01),
        ("min(t, a) + abs(t - 2*a) + tanh(t)", lambda t, a: min(t, a) + abs(t - 2 * a) + np.tanh(t)),
        ("step(sin(t / a))", lambda t, a: np.sin(t / a) >= 0),
    ],
)
def test_no_step_crosses_a_switch(rate, function):
    flows = f"{{f: {{to: X, rate: {rate}, new_infection: true}}}}"
    model = model_from(f"{{compartments: [X], infected: [X], parameters: {{a: 1}}, flows: {flows}, initial: {{}}}}")
    times, a = np.array([7.0, 40.0]), np.random.default_rng(1).uniform(3, 19, 40)
    found = Solver(model, ["X"], ["f"])({"a": a}, np.ones((1, 40)), times, options=SolverOptions(1e-9)).values
    for member, each in enumerate(a):
        corners = [each, each + 0.01, 2 * each, *(np.pi * each * np.arange(1, 5))]
        due = [quad(function, *ends, (each,), points=corners, limit=200)[0] for ends in ((0, 7), (7, 40))]
        assert found[1, :, member] == pytest.approx(due, rel=1e-7, abs=1e-10)
        assert found[0, 1, member] == pytest.approx(1 + sum(due), rel=1e-7)


def test_a_parameter_may_be_called_step(tmp_path):
    assert analysed(tmp_path, SEIRS.replace("β", "step").replace("γ", "max"))["R0"] == analysed(tmp_path, SEIRS)["R0"]


def test_equations_fitted_to_running_totals_by_day_number(tmp_path):
    def slope(t, y):
        infection = (0.4 if t < 20.5 else 0.15) * y[0] * y[1] / 1e6
        return [-infection, infection - 0.2 * y[1]]

    days = np.arange(1, 51)
    left = solve_ivp(slope, (0, 50), [999_000, 1000], t_eval=days, max_step=0.01).y[0]
    rows = "".join(f"{day},{999_000 - each:.0f}\n" for day, each in zip(days, left, strict=True))
    write(tmp_path / "covid.csv", "Hari ke,Kasus\n" + rows)
    model = {
        "time": "week", "compartments": ["S", "I"], "infected": ["I"], "initial": {"S": 999_000, "I": 1000},
        "parameters": {"b": 2.8, "cut": 0.5, "when": 3}, "derived": {"force": "b*(1 - cut*step(t - when))*I/1e6"},
        "equations": {"S": "-force*S", "I": "force*S - 1.4*I"},
    }  # fmt: skip
    write(tmp_path / "m.yaml", model)
    spec = {
        "model": "m.yaml", "method": "mle", "data": {"file": "covid.csv", "cumulative": True, "regions": "Contoh"},
        "estimate": {"cut": {"min": 0, "max": 1}, "when": {"min": 1, "max": 6}},
        "observe": [{"incidence": "infection", "family": "poisson"}],
    }  # fmt: skip
    found = fit(tmp_path, spec)["Contoh"]["estimates"]
    assert [found[name]["best"] for name in ("cut", "when")] == pytest.approx([0.625, 20.5 / 7], rel=2e-3)
    assert found["R_now"]["best"] == pytest.approx(0.75 * left[-8] / 1e6, rel=0.02)


def test_what_is_typed_wrongly_is_named():
    assert all(words in refused("analyze", MODELS / "decimal_comma.yaml") for words in ("0,3", "decimal comma"))
    assert "breakthrough" in as_json("analyze", MODELS / "unflagged.yaml")["warnings"][0]
    assert as_json("analyze", MODELS / "unpaired_flows.yaml")["R0"] == pytest.approx(3)
    said = wabah("simulate", MODELS / "drain.yaml", "--days", 100).err
    assert "S falls below zero on day 35.9" in said and "-1269" in said
