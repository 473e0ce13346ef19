"""The sampler, the priors and PSIS-LOO against distributions whose answers are known."""

import numpy as np
import pytest
from scipy import stats

from wabah.fitting.checks import compare, favoured, leave_one_out
from wabah.fitting.optimise import Optimum, bulk
from wabah.fitting.priors import Prior
from wabah.fitting.ridge import Ridge
from wabah.fitting.sampler import sample


@pytest.mark.parametrize("size", [1, 2, 6, 20])
def test_gaussians_of_any_scale(size):
    rng = np.random.default_rng(size)
    root = np.logspace(-4, 0, size)[:, None] * np.linalg.qr(rng.normal(size=(size, size)))[0]
    inverse = np.linalg.inv(root)
    wrong_guess = 4 * inverse.T @ inverse
    found = sample(lambda x: -0.5 * ((inverse @ x) ** 2).sum(axis=0), [(np.zeros(size), wrong_guess)], rng, 5000)
    white = inverse @ found.draws
    assert found.converged
    assert np.abs(white.mean(axis=1)).max() < 0.12
    assert white.var(axis=1) == pytest.approx(1, abs=0.15)


def test_many_parameters_reach_their_tails():
    # A t distribution is far wider than its curvature says. Its squared radius is 20 times an F variable.
    def density(x):
        return -15 * np.log1p((x**2).sum(axis=0) / 10)

    found = sample(density, [(np.zeros(20), 3 * np.eye(20))], np.random.default_rng(0), 12_000)
    ranks = stats.f(20, 10).cdf((found.draws**2).sum(axis=0) / 20)
    assert found.converged
    assert (ranks.mean(), (ranks > 0.95).mean()) == pytest.approx((0.5, 0.05), abs=0.025)


def test_the_bulk_of_a_variance_is_corrected_for_degrees_of_freedom():
    # Ten pairs, each with its own mean: the optimum halves the variance (Neyman and Scott), and the bulk does not.
    def surface(x, _=None):
        value = -(2 * (x[1:] ** 2).sum(axis=0) + 10) / 2 * np.exp(-2 * x[0]) - 20 * x[0]
        return value, x, np.vstack([np.full(x.shape[1], 40), np.tile(2 * np.exp(-2 * x[0]), (10, 1))])

    found = bulk(surface, np.append(np.log(0.5) / 2, np.zeros(10)), 12)
    assert np.exp(2 * found.point[0]) == pytest.approx(1, abs=0.05)


def test_a_turning_ridge_keeps_its_volume():
    # Given x0, the others have mean x0 ** 2 and sd exp(x0) / 10: a wrong Jacobian would shift x0.
    def surface(x, _=None):
        level = np.vstack([x[:1], (x[1:] - x[0] ** 2) * 10 * np.exp(-x[0])])
        return -0.5 * (level**2).sum(axis=0) - 2 * x[0], level, np.ones(level.shape)

    best = Optimum(
        np.array([-2.0, 4, 4]), 2.0, np.array([[1 + 32 * 5460, 21840, 21840], [21840, 5460, 0], [21840, 0, 5460]])
    )
    ridge = Ridge(surface, best, 3)

    def density(v):
        x, volume = ridge.outward(v)
        return surface(x)[0] + volume

    found = sample(density, [ridge.mode(best)], np.random.default_rng(0), 12_000, lambda v: ridge.outward(v)[0])
    assert found.converged
    assert (found.draws[0].mean(), found.draws[0].std()) == pytest.approx((0, 1), abs=0.12)


def test_ensembles_in_different_modes_do_not_pass():
    def density(x):
        return np.logaddexp(-0.5 * ((x - 40) ** 2).sum(axis=0), -0.5 * ((x + 40) ** 2).sum(axis=0))

    found = sample(density, [(np.full(3, side), np.eye(3)) for side in (40.0, -40.0)], np.random.default_rng(0), 400)
    assert not found.converged
    assert found.steps == 400
    assert found.rhat.max() > 1.3


@pytest.mark.parametrize(
    ("entry", "law"),
    [
        ({"prior": "normal", "mean": 0.4, "sd": 0.5, "min": 0}, stats.truncnorm(-0.8, np.inf, 0.4, 0.5)),
        ({"prior": "normal", "mean": 0, "sd": 1, "min": 6, "max": 7}, stats.truncnorm(6, 7)),
        ({"prior": "lognormal", "median": 1e-7, "sigma": 2}, stats.lognorm(2, scale=1e-7)),
        ({"prior": "uniform", "min": -1, "max": 3}, stats.uniform(-1, 4)),
        ({"prior": "loguniform", "min": 1e-3, "max": 10}, stats.loguniform(1e-3, 10)),
        ({"prior": "beta", "a": 2, "b": 5}, stats.beta(2, 5)),
        ({"prior": "exponential", "rate": 5}, stats.expon(scale=0.2)),
        ({"prior": "exponential", "rate": 5, "min": 1, "max": 2}, stats.truncexpon(5, 1, 0.2)),
    ],
)
def test_priors(entry, law):
    scores = np.linspace(-4, 4, 17)
    np.testing.assert_allclose(Prior(**entry).from_score()(scores), law.ppf(stats.norm.cdf(scores)), rtol=1e-8)


def test_loo_against_the_exact_answer_for_a_normal_mean():
    rng = np.random.default_rng(0)
    y = rng.normal(size=30)
    exact = stats.norm((y.sum() - y) / 29, np.sqrt(1 + 1 / 29)).logpdf(y).sum()
    scores = [
        leave_one_out(stats.norm(rng.normal(y.mean(), 30**-0.5, 4000) + shift).logpdf(y[:, None]))
        for shift in (0, 0.02, 2)
    ]
    assert scores[0]["elpd"] == pytest.approx(exact, abs=0.1)
    assert scores[0]["unreliable"] == 0
    right, close, wrong = ({"status": "ok", "data_hash": "a", "loo": each} for each in scores)
    assert [favoured(compare(right, other)) for other in (close, wrong)] == [0, 1]
    assert compare(right, close | {"data_hash": "b"}) is None
    assert favoured(compare(*({"status": "ok", "aic": each} for each in (120, 100)))) == -1
