"""Fits that others have published. The sources are in ../shared/benchmarks/README.md."""

import pandas as pd
import pytest

from helpers import fit, regular, shared, write

EPIDEMIC = """
compartments: [S, I, R]
infected: [I]
parameters: {beta: 1, gamma: 1, S0: 1, I0: 1}
flows:
  infection: {from: S, to: I, rate: beta * S * I, new_infection: true}
  removal: {from: I, to: R, rate: gamma * I}
initial: {S: S0, I: I0}
"""


def test_boarding_school_posterior(tmp_path):
    regular(tmp_path / "school.csv", pd.read_csv(shared("benchmarks/boarding_school_1978.csv")).in_bed, "1978-01-22", 1)
    spec = """
model: sir
data: {file: school.csv}
start: 1978-01-22
estimate:
  beta: {prior: normal, mean: 2, sd: 1, min: 0}
  gamma: {prior: normal, mean: 0.4, sd: 0.5, min: 0}
  phi_inv: {prior: exponential, rate: 5}
set: {N: 763}
observe:
  - {measure: cases, prevalence: I, family: negbin, dispersion: 1 / phi_inv}
report: {infectious_days: 1 / gamma}
"""
    town = fit(tmp_path, spec)["Town"]
    assert town["status"] == "ok"
    quadrature = {
        "beta": (1.7349, 0.0528),
        "gamma": (0.5420, 0.0454),
        "R0": (3.2224, 0.2758),
        "phi_inv": (0.1375, 0.075),
    }
    for name, (mean, sd) in quadrature.items():
        found = town["estimates"][name]
        assert abs(found["mean"] - mean) < 0.15 * sd
        assert found["sd"] == pytest.approx(sd, rel=0.12)
    assert town["estimates"]["R0"]["evidence"] == "data"


@pytest.mark.parametrize("wide", [True, False])
def test_bombay_maximum_likelihood(tmp_path, wide):
    regular(
        tmp_path / "plague.csv", pd.read_csv(shared("benchmarks/bombay_plague.csv")).mort, "1905-12-17", 7, "deaths"
    )
    write(tmp_path / "sir.yaml", EPIDEMIC)
    bounds = {"beta": (1e-7, 1e-3), "S0": (1e3, 1e6), "I0": (0.01, 100), "k": (1, 1e4)}
    spec = {
        "model": "sir.yaml", "data": {"file": "plague.csv"}, "method": "mle", "set": {"gamma": "4.11 / 7"},
        "estimate": {name: {"min": 0 if wide else low, "max": high} for name, (low, high) in bounds.items()},
        "observe": [{"measure": "deaths", "incidence": "removal", "family": "negbin", "dispersion": "k"}],
        "report": {"beta_a_year": "beta * 7 * 52"},
    }  # fmt: skip
    town = fit(tmp_path, spec)["Town"]
    best = {name: each["best"] for name, each in town["estimates"].items()}
    assert town["log_likelihood"] == pytest.approx(-137.098, abs=1e-3)
    assert best["beta_a_year"] == pytest.approx(0.004785, abs=1e-6)
    assert [float(f"{best[name]:.3g}") for name in ("S0", "I0", "k")] == [49200, 0.941, 48.8]
    assert town["estimates"]["R0"]["evidence"] == "data"
    assert town["estimates"]["R0"]["lower"] < best["R0"] < town["estimates"]["R0"]["upper"]


def test_sierra_leone_is_a_ridge(tmp_path):
    table = pd.read_csv(shared("benchmarks/sierraleone2014.csv"))
    counts = table[table.iloc[:, 0] < 2015.4].iloc[:, 1]
    assert len(counts) == 53
    regular(tmp_path / "ebola.csv", counts, "2014-05-19", 7)
    bounds = {"beta": (0.01, 10), "gamma": (0.01, 10), "N": (1e3, 1e7), "i0": (1e-8, 0.1), "k": (0.1, 1e3)}
    spec = {
        "model": "sir", "data": {"file": "ebola.csv"}, "method": "mle", "initial": {"S": "N * (1 - i0)", "I": "N * i0"},
        "estimate": {name: {"min": low, "max": high} for name, (low, high) in bounds.items()},
        "observe": [{"incidence": "recovery", "family": "negbin", "dispersion": "k"}],
        "report": {"growth": "(beta - gamma) * 7 * 52"},
    }  # fmt: skip
    town = fit(tmp_path, spec)["Town"]
    growth = town["estimates"]["growth"]
    assert growth["best"] == pytest.approx(10.49, rel=0.01)
    assert growth["evidence"] == "data"
    assert (growth["lower"], growth["upper"]) == pytest.approx((9.92, 11.07), rel=0.03)
    assert not town["estimates"]["beta"]["identified"]
    assert not town["estimates"]["gamma"]["identified"]
    assert any("not identified" in each and "beta" in each and "gamma" in each for each in town["warnings"])
    assert any({"beta", "gamma"} <= set(group) for group in town["trade_offs"])
