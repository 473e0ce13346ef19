"""Optima, profiles and the sampler against distributions whose answers are known."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import stats

from wabah.inference.carry import moved, resampled
from wabah.inference.diagnostics import diagnose
from wabah.inference.funnel import Funnel, Term
from wabah.inference.laplace import centre_of_mass
from wabah.inference.move import NEARLY_NORMAL
from wabah.inference.profile import intervals
from wabah.inference.ridge import Ridge
from wabah.inference.sampler import Start, start_about
from wabah.inference.sampler import sample as run
from wabah.inference.steering import Steering
from wabah.inference.surface import Optimum, at_point, slopes


def sample(density, modes, rng, *more):
    return run(density, start_about(modes, density, rng), rng, *more)


def test_steering_finds_each_effects_conditional():
    # A chain in which each effect has mean sin(the one before) + x0 and sd 0.1. That sine is its signal.
    def surface(x, _=None):
        level = np.vstack([x[:1], 10 * (x[1:] - np.sin(x[:-1]) - x[0])])
        return -0.5 * (level**2).sum(axis=0), level, np.ones(level.shape)

    rng, x = np.random.default_rng(0), np.zeros((10, 2000))
    x[0] = rng.normal(size=2000)
    for row in range(1, 10):
        x[row] = np.sin(x[row - 1]) + x[0] + 0.1 * rng.normal(size=2000)
    signals = np.sin(x[:-1, None])
    steering = Steering(x, slopes(surface, x), signals)
    others = steering.others(steering.inward(x[:1]))
    for row in range(9):
        mean, log_sd = steering.conditional(row, others, signals[row])
        assert np.median(np.abs(mean - np.sin(x[row]) - x[0])) < 0.03
        assert np.exp(log_sd) == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize("size", [1, 2, 6, 20])
def test_gaussians_of_any_scale(size):
    rng = np.random.default_rng(size)
    root = np.logspace(-4, 0, size)[:, None] * np.linalg.qr(rng.normal(size=(size, size)))[0]
    inverse = np.linalg.inv(root)
    wrong_guess = 4 * inverse.T @ inverse
    found = sample(
        lambda x: -0.5 * ((inverse @ x) ** 2).sum(axis=0), [Optimum(np.zeros(size), 0, wrong_guess)], rng, 5000
    )
    white = inverse @ found.draws
    assert found.converged
    assert np.abs(white.mean(axis=1)).max() < 0.12
    assert white.var(axis=1) == pytest.approx(1, abs=0.15)


def test_many_parameters_reach_their_tails():
    # A t distribution is far wider than its curvature says. Its squared radius is 20 times an F variable.
    def density(x):
        return -15 * np.log1p((x**2).sum(axis=0) / 10)

    found = sample(density, [Optimum(np.zeros(20), 0, 3 * np.eye(20))], np.random.default_rng(0), 12_000)
    ranks = stats.f(20, 10).cdf((found.draws**2).sum(axis=0) / 20)
    assert found.converged
    assert (ranks.mean(), (ranks > 0.95).mean()) == pytest.approx((0.5, 0.05), abs=0.025)


def test_the_bulk_of_a_variance_is_corrected_for_degrees_of_freedom():
    # Ten pairs, each with its own mean: the optimum halves the variance (Neyman and Scott), and the bulk does not.
    def surface(x, _=None):
        value = -(2 * (x[1:] ** 2).sum(axis=0) + 10) / 2 * np.exp(-2 * x[0]) - 20 * x[0]
        return value, x, np.vstack([np.full(x.shape[1], 40), np.tile(2 * np.exp(-2 * x[0]), (10, 1))])

    found = centre_of_mass(surface, np.append(np.log(0.5) / 2, np.zeros(10)), 12)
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

    found = sample(density, [ridge.inward(best)], np.random.default_rng(0), 12_000, lambda v: ridge.outward(v)[0])
    assert found.converged
    assert (found.draws[0].mean(), found.draws[0].std()) == pytest.approx((0, 1), abs=0.12)


def test_ensembles_in_different_modes_do_not_pass():
    def density(x):
        return np.logaddexp(-0.5 * ((x - 40) ** 2).sum(axis=0), -0.5 * ((x + 40) ** 2).sum(axis=0))

    found = sample(
        density, [Optimum(np.full(3, side), 0, np.eye(3)) for side in (40.0, -40.0)], np.random.default_rng(0), 400
    )
    assert not found.converged
    assert found.steps == 400
    assert found.rhat.max() > 1.3


def test_the_profile_of_a_sum_of_normals():
    def surface(x, _=None):
        return -0.5 * (x[0] ** 2 + x[1] ** 2 / 4), x, np.array([[1], [0.25]]) * np.ones(x.shape)

    ends = intervals(surface, at_point(surface, np.zeros(2)), lambda x, _: x.sum(axis=0), np.array([True]))
    assert ends.closed.all()
    assert ends.values[0] == pytest.approx(stats.norm(0, 5**0.5).interval(0.95), rel=0.01)


def test_a_funnel_keeps_its_volume():
    # Neal's funnel: given x0, the others have sd exp(x0). A wrong Jacobian would shift x0.
    effects, first = np.diag([0.0] + [1] * 9), np.eye(10)[0]
    terms = [Term(np.zeros(10), np.diag(first), np.zeros(10)), Term(np.zeros(10), effects, -2 * first)]
    funnel = Funnel(np.zeros(10), terms, first > 0)

    def density(v):
        x, volume = funnel.outward(v)
        return volume - x[0] ** 2 / 2 - (x[1:] ** 2).sum(axis=0) / 2 * np.exp(-2 * x[0]) - 9 * x[0]

    start = funnel.inward(Optimum(np.zeros(10), 0, np.eye(10)))
    found = sample(density, [start], np.random.default_rng(0), 3000, lambda v: funnel.outward(v)[0])
    assert found.converged
    assert (found.draws[0].mean(), found.draws[0].std()) == pytest.approx((0, 1), abs=0.12)


def test_the_diagnosis_is_arvizs_own():
    rng = np.random.default_rng(0)
    walks = np.cumsum(rng.standard_t(3, (5, 128, 32)) * (rng.random((5, 128, 32)) < 0.6), axis=2)  # with rejections
    found = diagnose(walks.reshape(5, -1))
    assert found.bulk == pytest.approx(array_stats.ess(walks))
    assert found.tail == pytest.approx(array_stats.ess(walks, method="tail", prob=(0.05, 0.95)))
    assert found.rhat == pytest.approx(array_stats.rhat(walks.reshape(5, 4, 32, 32).swapaxes(2, 3).reshape(5, 4, -1)))


def test_leaps_leave_a_skewed_posterior_as_it_is():
    # Each coordinate is the logarithm of a gamma variable.
    def density(x):
        return (3 * x - np.exp(x)).sum(axis=0)

    rng = np.random.default_rng(0)
    start = start_about([Optimum(np.full(12, np.log(3)), 0, 3 * np.eye(12))], density, rng)
    found = run(density, start._replace(mixture=NEARLY_NORMAL._replace(leaps=2)), rng, 3000)
    ranks = stats.gamma(3).cdf(np.exp(found.draws))
    assert found.converged
    assert [(ranks < level).mean() for level in (0.025, 0.5, 0.975)] == pytest.approx([0.025, 0.5, 0.975], abs=0.008)


def test_draws_are_carried_to_a_nearby_posterior_and_not_to_a_far_one():
    rng = np.random.default_rng(0)
    draws = rng.normal(size=(6, 4096))

    def density(x, shift=1.0):
        return -0.5 * ((x[0] - shift) ** 2 + (x[1:] ** 2).sum(axis=0))

    assert resampled(density(draws, 3) - density(draws, 0), rng) is None
    carried = draws[:, resampled(density(draws) - density(draws, 0), rng)]
    start = Start(np.array([carried.T] * 4), carried[:, ::32].T, mixture=NEARLY_NORMAL)
    found = moved(density, start, carried, rng, lambda x: x, lambda _: {})
    assert len(np.unique(found.draws[0])) > 1.5 * len(np.unique(carried[0]))
    assert (found.draws[0].mean(), found.draws[0].std()) == pytest.approx((1, 1), abs=0.08)
