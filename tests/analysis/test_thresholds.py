"""Conserved totals, periodic rates, bifurcations, and which number R0 is."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from helpers import CASES, as_json, model_from, wabah, write
from wabah.analysis.analyze import analyze
from wabah.analysis.conventions import convention
from wabah.models.expression import parse
from wabah.models.numeric import vectorised
from wabah.models.reader import load_model

MODELS = CASES / "models"
SEASONAL_BIRTHS = """
compartments: [x, S, y]
infected: [x, y]
parameters: {m: 1}
equations:
  x: 0.03*m*y*(1 - x) - 0.02*x
  S: 0.05*(1 + 0.9*cos(2*pi*t/365)) - 0.05*S - 0.03*x*S
  y: 0.03*x*S - 0.05*y
initial: {x: 0.001, S: 1}
"""


def test_a_conserved_total_decides_nothing():
    found = as_json("analyze", MODELS / "vaccination.yaml", "--bifurcation", "beta")
    assert found["R0"] == pytest.approx(0.92171, abs=1e-5)
    listed = [(each["state"]["I"], each["stability"], each["routh_hurwitz"]["holds"]) for each in found["equilibria"]]
    assert listed == [
        (0, "stable", True),
        (pytest.approx(191.471, abs=1e-3), "stable", True),
        (pytest.approx(24.898, abs=1e-3), "unstable", False),
    ]
    diagram = found["bifurcation"]
    assert (diagram["direction"], diagram["threshold"]) == ("backward", pytest.approx(0.4 / found["R0"]))
    (fold,) = diagram["turning_points"]
    for factor, count in ((0.9999, 1), (1.0001, 3)):  # by exact algebra
        assert (
            len(
                analyze(
                    load_model(MODELS / "vaccination.yaml").with_values({"beta": fold["value"] * factor})
                ).equilibria
            )
            == count
        )
    assert all(p["stable"] == (p["branch"] == 0) for p in diagram["points"] if p["kind"] == "endemic")


def test_a_forward_bifurcation_and_none(tmp_path):
    found = as_json("analyze", MODELS / "equations.yaml", "--bifurcation", "R0", "--plot", tmp_path / "b.png")
    diagram = found["bifurcation"]
    assert (diagram["parameter"], diagram["direction"], diagram["turning_points"]) == ("beta", "forward", [])
    endemic = [each for each in diagram["points"] if each["kind"] == "endemic"]
    assert [p["infected"] for p in endemic] == pytest.approx([(1 - 1 / p["R0"]) / 0.101 for p in endemic], rel=1e-4)
    assert len(endemic) > 100 and (tmp_path / "b.png").stat().st_size > 10_000
    assert "no endemic equilibrium branches off" in wabah("analyze", MODELS / "sir.yaml", "--bifurcation", "beta").out


def test_a_power_of_the_infected():
    found = as_json("analyze", MODELS / "power.yaml")
    assert [found["R0"], *(e["state"]["I"] for e in found["equilibria"])] == pytest.approx(
        [0, 0, 2.3956, 0.10436], 1e-4
    )
    assert as_json("analyze", MODELS / "power.yaml", "--set", "p=1")["R0"] == pytest.approx(10)


def test_the_periodic_threshold():
    found = as_json("analyze", MODELS / "periodic.yaml")
    assert found["R0"] == pytest.approx(0.995, abs=1e-4)
    assert found["periodic"] == pytest.approx({"days": 365, "R0": 1.0989, "stable": False, "exponent": 0.003132}, 2e-4)
    assert found["equilibria"][0]["stability"] == "unstable"
    assert {each["stability"] for each in as_json("analyze", MODELS / "decay.yaml")["equilibria"]} == {"undecided"}


@pytest.mark.parametrize("text", [(MODELS / "periodic.yaml").read_text(encoding="utf-8"), SEASONAL_BIRTHS])
@pytest.mark.parametrize("wanted", [0.998, 1.002])
def test_it_agrees_with_simulation_on_both_sides(text, wanted):
    model = model_from(text)
    model = model.with_values({"m": model.values["m"] * (wanted / analyze(model).periodic.R0) ** 2})
    found, rhs = analyze(model).periodic, vectorised(model.rhs)

    def slope(t, y):
        return rhs(model.values | dict(zip(model.compartments, y, strict=True)) | {"t": t}, ())

    start = model.start(model.values) * [1e-6 if name == "x" else 1 for name in model.compartments]
    ill = solve_ivp(slope, (0, 1460), start, t_eval=[1095, 1460], rtol=1e-9, atol=1e-24).y[0]
    assert (found.R0, found.stable) == (pytest.approx(wanted), wanted < 1)
    assert found.exponent == pytest.approx(np.log(ill[1] / ill[0]) / 365, rel=0.01)


@pytest.mark.parametrize("wave", ["1 + 0.8*cos(2*pi*t/365)", "2*step(sin(2*pi*t/365))"])
def test_with_one_compartment_it_is_the_average(wave):
    text = (MODELS / "equations.yaml").read_text(encoding="utf-8").replace("beta*S", f"beta*({wave})*S")
    found = analyze(model_from(text))
    assert np.allclose([found.periodic.R0, found.R0], 0.3 / 0.101, rtol=1e-6)


def test_the_square_is_from_human_to_human_only_where_it_is(tmp_path):
    vector = (MODELS / "host_vector.yaml").read_text(encoding="utf-8")
    direct = vector.replace("flows:", "flows:\n  sex: {from: Sh, to: Ih, rate: 0.01*Sh*Ih/Nh, new_infection: true}")
    cats = as_json("analyze", MODELS / "reservoir.yaml")
    assert cats["R0"] == pytest.approx(9.7955, abs=1e-4)
    said = [convention(model_from(vector))["en"], convention(model_from(direct))["en"], cats["convention"]]
    assert ["human to human" in each for each in said] == [True, False, False]
    flagged = (MODELS / "unflagged.yaml").read_text(encoding="utf-8").replace("V*I}", "V*I, new_infection: true}")
    assert as_json("analyze", write(tmp_path / "m.yaml", flagged))["R0"] == pytest.approx(1.515, abs=1e-3)


def test_repeated_sums_are_named():
    model = load_model("hamidah2017")
    found = analyze(model).diseases["typhoid"]
    values = {name: each.value for name, each in model.parameters.items()}
    for name, text in found.where.items():
        values[name] = parse(text, values)
    assert found.where and float(parse(found.short_formula, values)) == pytest.approx(found.R0)
