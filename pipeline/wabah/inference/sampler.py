"""emcee in four independent ensembles, run in growing rounds until they agree."""

import emcee
import numpy as np
from scipy.special import logsumexp, softmax

from wabah import progress
from wabah.inference.diagnostics import diagnose, may_pass
from wabah.inference.laplace import LEAST_PRECISION, log_mass
from wabah.inference.moves import TAILS, CrankNicolson, DifferentialEvolution
from wabah.inference.target import ENSEMBLES, KEPT, WALKERS, Derive, OfPoints, Optimum, Sample, Target

_SHORTEST_ROUND = 16  # steps
_CANDIDATES = 8  # for each walker's first place
_EVOLVING = 0.1  # the share of steps that are by differential evolution


class _History:
    """The walkers' places after warm-up, which is the first third of the run. A long run is thinned."""

    def __init__(self) -> None:
        self.steps, self.stride = 0, 1
        self.places: dict[int, np.ndarray] = {}

    def next_round(self) -> int:
        """Its length in steps."""
        self.stride = 2 ** (self.steps // (8 * KEPT)).bit_length()
        return max(_SHORTEST_ROUND, self.steps // 3)

    def record(self, state: emcee.State) -> None:
        self.steps += 1
        if self.steps % self.stride == 0:
            self.places[self.steps] = np.column_stack([state.coords, state.log_prob])

    def past(self) -> np.ndarray:
        """Walkers x times x parameters, with the log density as one more."""
        self.places = {n: each for n, each in self.places.items() if 3 * n > self.steps and n % self.stride == 0}
        return np.stack(list(self.places.values()), axis=1)


def sample(
    target: Target,
    modes: list[Optimum],
    rng: np.random.Generator,
    budget: int,
    derive: Derive,
    restore: OfPoints = lambda points: points,
) -> Sample:
    """`restore` takes the target's coordinates to the parameters that are reported."""
    state = _start(target.log_density, modes, rng)
    moves = CrankNicolson(rng, *_moments(modes)), DifferentialEvolution(rng, state.coords)
    weighted = list(zip(moves, (1 - _EVOLVING, _EVOLVING), strict=True))
    sampler = emcee.EnsembleSampler(
        *state.coords.shape, lambda x: target.log_density(x.T), moves=weighted, vectorize=True
    )
    history, spent = _History(), False
    while True:
        steps = sampler.sample(state, iterations=history.next_round(), skip_initial_state_check=True, store=False)
        for state in steps:
            history.record(state)
            progress.tell(f"sampling, step {history.steps:,}")
            if spent := history.steps + target.extra_steps() >= budget and history.steps >= KEPT:
                break
        past = history.past()
        if spent or past.shape[1] >= KEPT:
            kept = past[:, np.linspace(0, past.shape[1] - 1, KEPT).round().astype(int)].reshape(-1, past.shape[2]).T
            # While walkers are still spreading into the tails their log density falls, so it is judged with the rest.
            judged = np.vstack([restore(kept[:-1]), kept[-1]])
            if (spent or may_pass(judged)) and (found := _diagnosed(judged, derive, history.steps, spent)):
                return found._replace(converged=found.converged and past.shape[1] >= KEPT)  # or some are copies
        for move in moves:
            move.learn(past[:, :, :-1], past.shape[1] * history.stride)


def _diagnosed(judged: np.ndarray, derive: Derive, steps: int, last: bool) -> Sample | None:
    """None if the draws fall short, unless they are the `last`. The last row of `judged` is their log density."""
    own = diagnose(judged)
    if not (own.passes or last):
        return None
    derived = derive(judged[:-1])
    more = diagnose(np.nan_to_num([*derived.values()]).reshape(-1, judged.shape[1]))
    if not (more.passes or last):
        return None
    rhat, ess = np.append(own.rhat[:-1], more.rhat), np.append(own.ess[:-1], more.ess)
    return Sample(judged[:-1], derived, rhat, ess, steps, own.passes and more.passes)


def _ellipsoids(modes: list[Optimum]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Laplace's approximation at each mode: its centre, its axes, and the standard deviation along each."""
    precisions, axes = np.linalg.eigh([each.curvature for each in modes])
    return np.array([each.point for each in modes]), axes, np.maximum(precisions, LEAST_PRECISION) ** -0.5


def _moments(modes: list[Optimum]) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance of those approximations together, each by its probability."""
    (centres, axes, sds), weights = _ellipsoids(modes), softmax([log_mass(each) for each in modes])
    apart = centres - weights @ centres
    covariances = (axes * sds[:, None] ** 2) @ axes.mT + apart[:, :, None] * apart[:, None]
    return weights @ centres, np.tensordot(weights, covariances, 1)


def _start(log_density: OfPoints, modes: list[Optimum], rng: np.random.Generator) -> emcee.State:
    """The walkers' first places.

    Each ensemble draws from a Student t about every mode, and keeps some of its draws by importance resampling without
    replacement, which leaves them wider apart than the posterior (Gelman and Rubin, 1992).
    """
    size, count = len(modes[0].point), _CANDIDATES * WALKERS
    centres, axes, sds = _ellipsoids(modes)
    own = np.arange(ENSEMBLES * count) % len(modes)
    scores = rng.normal(size=(len(own), size)) * np.sqrt(TAILS / rng.chisquare(TAILS, (len(own), 1)))
    scores.reshape(ENSEMBLES, count, size)[:, : len(modes)] = 0  # the modes themselves, which are sure to be possible
    points = centres[own] + np.matvec(axes[own], sds[own] * scores)
    radii = (((points - centres[:, None]) @ axes / sds[:, None]) ** 2).sum(axis=2)
    proposed = logsumexp(-(size + TAILS) / 2 * np.log1p(radii / TAILS) - np.log(sds).sum(axis=1)[:, None], axis=0)
    heights = log_density(points.T).reshape(ENSEMBLES, count)
    points = points.reshape(ENSEMBLES, count, size)
    keys = heights - proposed.reshape(heights.shape) + rng.gumbel(size=heights.shape)
    chosen = np.argsort(-keys, axis=1, kind="stable")[:, :WALKERS]
    # Where too few draws are possible at all, the rest of the walkers join the first.
    chosen = np.where(np.isfinite(np.take_along_axis(keys, chosen, 1)), chosen, chosen[:, :1])
    rows = np.arange(ENSEMBLES)[:, None]
    emcee_seed = np.random.RandomState(rng.integers(2**32)).get_state()
    return emcee.State(points[rows, chosen].reshape(-1, size), heights[rows, chosen].ravel(), random_state=emcee_seed)
