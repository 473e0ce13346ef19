"""Shared parameters, against the closed form for normal likelihoods."""

import numpy as np
import pytest

from helpers import fit, template, yearly
from wabah.runs.pooling import learn


def test_two_parameters_that_each_region_sees_only_together():
    # Half the regions measure their sum and half their difference. One at a time, each would look much wider.
    rng, truth, draws = np.random.default_rng(0), np.array([1.0, -0.5]), []
    for sign in [1, -1] * 20:
        row = np.array([1, sign]) / 0.5
        covariance = np.linalg.inv(np.eye(2) + np.outer(row, row))
        seen = row @ (truth + 0.2 * rng.normal(size=2)) + rng.normal()
        draws.append(rng.multivariate_normal(covariance @ row * seen, covariance, 1024).T)
    means, sds = learn(np.array(draws))[-1].T
    assert means == pytest.approx(truth, abs=0.2)
    assert (sds < 0.45).all()


def test_a_prior_from_runs_that_did_not_converge_says_so(tmp_path):
    yearly(tmp_path / "t.csv", {"A": [400, 290, 230, 150], "B": [50, 70, 95, 150], "C": [900, 1000, 850, 980]})
    spec = template("malaria-trend", file="t.csv")
    for budget, expected in ((8, True), (12_000, False)):
        warnings = fit(tmp_path, spec | {"budget": budget})["A"]["warnings"]
        assert any("3 of those runs did not converge" in each for each in warnings) == expected
