"""A plan on a posterior, against SciPy from each draw's fitted state."""

import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from helpers import as_json, refused, wabah, write
from wabah import yamlfile
from wabah.policy.subjects import subject_of

MODEL = """
compartments: [S, I, R]
infected: [I]
parameters: {N: 50000, beta: 0.3, gamma: 0.1, u: 0, v: 0}
equations: {S: -(1 - u)*beta*S*I/N - v*S, I: (1 - u)*beta*S*I/N - gamma*I, R: gamma*I + v*S}
initial: {S: N - 10, I: 10}
"""
SPEC = """
model: model.yaml
data: {file: cases.csv, time: day}
backtest: 0
estimate: {beta: {prior: lognormal, median: 0.3, sigma: 1}, first: {prior: lognormal, median: 10, sigma: 1}}
initial: {I: first, S: N - first}
observe: [{column: cases, incidence: infection, family: negbin, dispersion: 10}]
"""
PLAN = {
    "fit": "fitted",
    "horizon": 60,
    "controls": {"u": {"max": 0.4, "cost": "4000*u^2"}, "v": {"max": 0.02, "cost": "1000000*v^2"}},
    "minimize": "I",
    "strategies": "every",
}


def slopes(t, y, beta, u, v):
    new = (1 - u(t)) * beta * y[0] * y[1] / 50000
    return [-new - v(t) * y[0], new - 0.1 * y[1], new]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    true = solve_ivp(slopes, (0, 20), [49990, 10, 0], t_eval=range(21), args=(0.3, *[lambda t: 0] * 2), rtol=1e-9)
    counts = np.random.default_rng(1).negative_binomial(10, 10 / (10 + np.diff(true.y[2])))
    write(folder / "cases.csv", "day,cases\n" + "".join(f"{day},{count}\n" for day, count in enumerate(counts)))
    write(folder / "model.yaml", MODEL)
    result = wabah("fit", write(folder / "spec1.yaml", SPEC), "--out", folder / "fitted")
    assert result.code == 0, result.err
    write(folder / "plan.yaml", PLAN)
    return folder


def test_it_starts_today_and_its_intervals_are_those_of_the_draws(folder):
    found = as_json("optimize", folder / "plan.yaml", "--price", 2, "--out", folder / "page")
    members, best = subject_of(yamlfile.read(folder / "plan.yaml"), folder).judged, found["strategies"]["u+v"]
    controls = [lambda t, key=key: np.interp(t, best["t"], best["controls"][key]) for key in "uv"]
    beta, (S, I, _) = members.values["beta"], members.start

    def infections(u, v):
        def together(t, y):
            return np.ravel(slopes(t, y.reshape(3, -1), beta, u, v))

        return solve_ivp(together, (0, 60), np.ravel([S, I, 0 * S]), rtol=1e-8).y[-len(S) :, -1]

    assert np.quantile(I, 0.01) < 10 * np.exp(0.2 * 20) < np.quantile(I, 0.99)
    averted = infections(*[lambda t: 0] * 2) - infections(*controls)
    span = best["intervals"]["averted"]
    assert best["averted"] == pytest.approx(averted.mean(), rel=1e-4)
    assert [span["lower"], span["upper"]] == pytest.approx(np.quantile(averted, [0.025, 0.975]), rel=0.01)
    assert sum(each["chance_best"] for each in found["strategies"].values()) == pytest.approx(1)
    assert found["acceptability"]["chances"]["none"][0] == 1  # where a case is worth nothing
    assert best["J"] < min(found["strategies"][name]["J"] for name in ("u", "v", "none"))
    estimates = next(iter(json.loads((folder / "fitted/summary.json").read_text())["regions"].values()))["estimates"]
    assert found["on_fit"]["rests_on"]["R0"] == estimates["R0"]["evidence"]
    assert "Chance of being best" in (folder / "page/index.html").read_text(encoding="utf-8")


def test_an_unknown_region(folder):
    assert "has no region 'Bali'" in refused("optimize", write(folder / "other.yaml", PLAN | {"region": "Bali"}))


def test_a_control_brought_in_by_set_equals_one_in_the_model(folder):
    def solved(name, **more):
        plan = PLAN | {"controls": {name: {"max": 0.4, "cost": f"4000*{name}^2"}}} | more
        return as_json("optimize", write(folder / "other.yaml", plan))

    own, brought = solved("u"), solved("cut", set={"beta": "(1 - cut)*beta"})
    assert brought["strategies"]["cut"]["averted"] == pytest.approx(own["strategies"]["u"]["averted"], rel=1e-4)
    assert any("gives every draw the same value" in each["en"] for each in solved("beta")["warnings"])
