"""Fits of made-up and real series: sound answers, warnings and refusals."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from helpers import CASES, as_json, fit, fit_table, refused, regular, shared, template, write, yearly
from wabah import yamlfile
from wabah.inference import infer

TREND = [400, 290, 230, 150, 120, 80]


def test_one_regions_trouble_never_stops_the_others(tmp_path):
    cases = {
        "Whole": TREND, "Gaps": [400, None, None, 150, None, 80], "Zeros": [0] * 6, "Single": [5],
        "Crowded": [100, 300_000, 100], "Rare": [1, 0, 0, 2, 0, 0],
    }  # fmt: skip
    yearly(tmp_path / "t.csv", cases)
    found = fit(tmp_path, template("malaria-trend", file="t.csv"))
    assert {name for name, each in found.items() if each["status"] == "ok"} == {"Whole", "Gaps", "Rare"}
    for name, words in (
        ("Zeros", "Every count is zero"),
        ("Single", "at least 2"),
        ("Crowded", "among 200,000 people"),
    ):
        assert found[name]["status"] == "refused"
        assert words in found[name]["warnings"][0]
    # A missing year is neither a zero nor part of the next one.
    assert found["Gaps"]["estimates"]["growth_per_year"]["median"] == pytest.approx(np.log(80 / 400) / 5, abs=0.05)
    rare = found["Rare"]["estimates"]["R_eff"]
    assert rare["lower"] < 1 < rare["upper"]


def test_profile_interval_of_a_poisson_trend_matches_a_direct_calculation(tmp_path):
    yearly(tmp_path / "t.csv", {"A": TREND}, population=10**12)
    spec = template("malaria-trend", file="t.csv") | {"method": "mle"}
    del spec["drift"]
    spec["estimate"] = {"first_growth": {"min": -3, "max": 3}, "first_cases": {"min": 0}}
    spec["set"] |= {"infectious_days": 55}
    spec["observe"] = [{"incidence": "infection", "family": "poisson"}]
    found = fit(tmp_path, spec)["A"]
    edges = (pd.date_range("2010", "2016", freq="YS") - pd.Timestamp("2010")).days.to_numpy() / 365.25

    def profile(growth):
        shape = np.diff(np.exp(growth * edges))
        return stats.poisson(sum(TREND) * shape / shape.sum()).logpmf(TREND).sum()

    best = optimize.minimize_scalar(lambda g: -profile(g), bounds=(-1, -0.01), options={"xatol": 1e-9})
    ends = [optimize.brentq(lambda g: profile(g) + best.fun + 1.9207, best.x, side) for side in (-1, -0.01)]
    assert found["log_likelihood"] == pytest.approx(-best.fun, abs=1e-4)
    for name in ("first_growth", "growth_per_year"):
        growth = found["estimates"][name]
        assert [growth[key] for key in ("best", "lower", "upper")] == pytest.approx([best.x, *ends], abs=1e-3)


def test_a_spent_budget_and_a_wrong_prior_are_said(tmp_path):
    yearly(tmp_path / "t.csv", {"A": TREND})
    spec = template("malaria-trend", file="t.csv")
    found = fit(tmp_path, spec | {"budget": 32})["A"]
    assert found["status"] == "not converged"
    assert "Do not use" in found["warnings"][0]
    spec["estimate"]["first_cases"] = {"prior": "uniform", "min": 1, "max": 20}
    spec["observe"] = [{"incidence": "infection", "family": "poisson"}]
    for name in ("dispersion", "drift_sd", "persistence", "infectious_days"):
        del spec["estimate"][name]
    del spec["drift"]
    spec["set"]["infectious_days"] = 55
    found = fit(tmp_path, spec)["A"]
    assert all(words in " ".join(found["warnings"]) for words in ("first_cases lies at the edge", "too narrow"))
    assert found["estimates"]["first_cases"]["evidence"] != "data"


def test_a_fit_with_two_modes_weighs_both(tmp_path):
    # The counts fix x ** 2 alone, so the prior's density at the two roots gives their weights.
    regular(tmp_path / "t.csv", [3, 9, 25, 70, 160, 250], "2020-01-01", 1)
    spec = {
        "model": "sir", "data": {"file": "t.csv"}, "set": {"beta": "x**2"},
        "estimate": {"x": {"prior": "normal", "mean": 0.4, "sd": 1}},
        "observe": [{"prevalence": "I", "family": "poisson"}],
    }  # fmt: skip
    found = fit(tmp_path, spec)["Town"]
    draws = np.load((tmp_path / "out" / found["file"]).with_suffix(".npz"))["draws.x"]
    assert found["status"] == "ok"
    assert (draws > 0).mean() == pytest.approx(1 / (1 + np.exp(-0.8 * np.abs(draws).mean())), abs=0.06)


def test_two_optima_are_said(tmp_path):
    regular(tmp_path / "t.csv", [3, 9, 25, 70, 160, 250], "2020-01-01", 1)
    spec = {
        "model": "sir", "data": {"file": "t.csv"}, "method": "mle", "set": {"beta": "x**2"},
        "estimate": {"x": {"min": -3, "max": 3}}, "observe": [{"prevalence": "I", "family": "poisson"}],
    }  # fmt: skip
    assert any("2 separate optima" in each for each in fit(tmp_path, spec)["Town"]["warnings"])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"data": {"file": "none.csv"}}, ["data.file", "none.csv", "no such file"]),
        ({"data": {"file": "t.csv", "regions": ["Tapn"]}}, ["data.regions", "Did you mean 'Tapin'"]),
        ({"data": {"file": "t.csv", "years": [1990, 1995]}}, ["(data)", "holds no cases"]),
        ({"data": {"file": "t.csv", "disease": "dengue"}}, ["data.disease", "malaria"]),
        ({"set": {"bta": 1}}, ["set.bta", "Did you mean 'beta'"]),
        ({"set": {"beta": "open('x')"}}, ["set.beta", "not arithmetic"]),
        ({"set": {"beta": "gamma", "gamma": "beta"}}, ["set.beta", "circular"]),
        ({"estimate": {"k": {"prior": "normal", "mean": 1}}}, ["estimate.k", "mean and sd"]),
        ({"estimate": {"beta": {"min": 0, "max": 1}}}, ["estimate.beta", "needs a 'prior'"]),
        ({"observe": [{"incidence": "infect", "family": "poisson"}]}, ["observe.0.incidence", "'infection'"]),
        ({"observe": [{"incidence": "infection", "family": "negbin"}]}, ["observe.0", "needs 'dispersion'"]),
        ({"model": "none"}, ["(model)", "built-in"]),
    ],
)
def test_bad_specs_stop_before_any_fitting(tmp_path, change, words):
    yearly(tmp_path / "t.csv", {"Tapin": TREND})
    spec = {
        "model": "sir", "data": {"file": "t.csv"}, "estimate": {"beta": {"prior": "uniform", "min": 0, "max": 1}},
        "observe": [{"incidence": "infection", "family": "poisson"}],
    }  # fmt: skip
    spec |= change
    if "beta" in spec.get("set", {}):
        spec["estimate"] = {"N": {"prior": "uniform", "min": 10, "max": 100}}
    message = refused("fit", write(tmp_path / "spec.yaml", spec), "--out", tmp_path / "out")
    assert all(word in message for word in ["spec.yaml, line", *words]), message
    assert not (tmp_path / "out").exists()


def test_monthly_dengue_from_one_command(tmp_path):
    tables = [
        "--data",
        shared("data/dengue_province_monthly_2010_2023.csv"),
        "--population",
        shared("data/pop_kabkota_2009_2024.csv"),
    ]
    summary = as_json("fit", *tables, "--disease", "dengue", "--region", "Bali", "--out", tmp_path)
    bali = summary["regions"]["Bali"]
    assert bali["status"] == "ok"
    assert bali["checks"]["log_rmse"] < 0.75 * bali["checks"]["log_rmse_baseline"]
    assert abs(bali["checks"]["lag1"]) < 0.3
    assert (bali["latest"]["start"], bali["latest"]["end"]) == ("2023-11-01", "2023-12-31")
    assert bali["estimates"]["R0"]["evidence"] != "data"
    assert bali["now"]["direction"] == "rising"  # 2,673 cases in 2021, and 7,099 in 2023
    assert any("2019-12" in each for each in bali["warnings"])
    assert "mean over the cycle" in summary["convention"]
    # The spec that was written out is the one that was used, so nothing is fitted again.
    assert yamlfile.read(tmp_path / "spec.yaml").data["wander"]
    assert as_json("fit", tmp_path / "spec.yaml")["regions"] == summary["regions"]


def calibration(folder, name, count):
    if name == "malaria-trend":
        yearly(folder / "t.csv", {"A": TREND})
    else:
        months = pd.date_range("2020-01", periods=24, freq="MS")
        write(folder / "t.csv", "Wilayah,Tanggal,Kasus DBD\n" + "".join(f"A,{each.date()},50\n" for each in months))
    spec = write(folder / "s.yaml", template(name, file="t.csv", population=2e6))
    return as_json("calibrate", spec, "--data-sets", count)


def is_calibrated(found):
    """Each quantity within the limits of a binomial with 90% coverage, and their mean within 85 to 95%."""
    count, each = found["data_sets"], found["quantities"].values()
    coverage = [quantity["coverage_90"] for quantity in each]
    uniform = min(quantity["uniform_p"] for quantity in each) > 0.001
    return (
        uniform and min(coverage) >= stats.binom(count, 0.9).ppf(0.001) / count and abs(np.mean(coverage) - 0.9) < 0.05
    )


# The yearly spec's quantities nearly all follow one growth rate, so their mean coverage needs more data sets.
@pytest.mark.parametrize(("name", "count"), [("malaria-trend", 120), ("dengue-seasonal", 40)])
def test_small_calibration(tmp_path, name, count):
    found = calibration(tmp_path, name, count)
    assert found["statuses"]["ok"] >= 0.95 * count
    assert is_calibrated(found)
    assert json.dumps(found).count("histogram") > 6


def test_the_calibration_sees_intervals_that_are_a_quarter_too_narrow(tmp_path, monkeypatch):
    draw_posterior = infer.draw_posterior

    def narrowed(target, optima, rng, budget, derive):
        found = draw_posterior(target, optima, rng, budget, derive)
        middle = found.draws.mean(axis=1, keepdims=True)
        draws = middle + 0.75 * (found.draws - middle)
        return found._replace(draws=draws, derived=derive(draws))

    monkeypatch.setattr(infer, "draw_posterior", narrowed)
    found = calibration(tmp_path, "malaria-trend", 40)
    assert not is_calibrated(found)
    assert np.mean([each["coverage_90"] for each in found["quantities"].values()]) < 0.75


def test_a_refit_from_the_stored_optimum_finds_the_same_posterior(tmp_path, monkeypatch):
    rows = (CASES / "series/dengue_falling.csv").read_text(encoding="utf-8").splitlines()
    fit_table(tmp_path / "a", write(tmp_path / "dengue.csv", "\n".join(rows).replace(",22,,,", ",,,,")), 1_500_000)
    fresh = fit_table(tmp_path / "b", write(tmp_path / "dengue.csv", "\n".join(rows)), 1_500_000)
    starts, find_optima = [], infer.find_optima
    monkeypatch.setattr(
        infer, "find_optima", lambda *args, **more: starts.append(args[1]) or find_optima(*args, **more)
    )
    stored = np.load(next((tmp_path / "a/regions").glob("*.npz")))["optima"]
    again = fit_table(tmp_path / "a", tmp_path / "dengue.csv", 1_500_000)
    assert (starts[0][:, 0] == stored[:, 0]).all()
    for name, each in fresh["estimates"].items():
        assert again["estimates"][name]["median"] == pytest.approx(each["median"], abs=0.25 * each["sd"]), name
