"""Draws of one posterior, carried over to a nearby one: reweighted, resampled and then moved (Chopin, 2002).

They keep their order, walker by walker, so a draw that is taken twice shows in the diagnosis as a walker that stood
still.
"""

from collections.abc import Callable

import emcee
import numpy as np
from scipy.special import softmax

from wabah import progress
from wabah.inference.diagnostics import ENSEMBLES, KEPT
from wabah.inference.move import Density
from wabah.inference.sampler import AIM, Derive, Sample, Start, ensembles, judged

_LEAST_EFFICIENCY = 0.25  # of the weights. Below it, the new posterior lies largely where there are no draws
_SWEEPS = (1, 1, 2)  # steps of every draw, with a diagnosis after each sweep


def resampled(log_weights: np.ndarray, rng: np.random.Generator) -> np.ndarray | None:
    """Which draws to take, by systematic resampling within each ensemble. None if too few of them count."""
    chosen = []
    for index, own in enumerate(log_weights.reshape(ENSEMBLES, -1)):
        weights, count = softmax(own), len(own)
        if not 1 / (weights @ weights) >= _LEAST_EFFICIENCY * count:
            return None
        marks = (rng.random() + np.arange(count)) / count
        chosen.append(index * count + np.searchsorted(weights.cumsum()[:-1], marks, "right"))
    return np.concatenate(chosen)


def moved(
    density: Density,
    start: Start,
    draws: np.ndarray,
    rng: np.random.Generator,
    restore: Callable[[np.ndarray], np.ndarray],
    extra: Derive,
) -> Sample | None:
    """Each draw takes a few steps of its own, which parts it from its copies. None if they still do not pass."""
    sampler, _, _ = ensembles(density, start, rng)
    places = draws.reshape(len(draws), -1, KEPT).T
    states = [emcee.State(each.copy(), density(each.T)) for each in places]
    for sweep, steps in enumerate(_SWEEPS, 1):
        for index, state in enumerate(states):
            progress.tell("moving the earlier draws")
            states[index] = sampler.run_mcmc(state, steps, skip_initial_state_check=True, store=False)
        draws = np.array([each.coords for each in states]).T.reshape(draws.shape)
        heights = np.array([each.log_prob for each in states]).T.ravel()
        found = judged(restore(draws), heights, extra, KEPT * sum(_SWEEPS[:sweep]), AIM if sweep < len(_SWEEPS) else 0)
        if found and found.converged:
            return found
    return None
