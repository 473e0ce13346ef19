"""Whether each estimate comes from the data, from the prior, or from both."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from wabah.fitting.derived import derive
from wabah.fitting.quantities import Quantities
from wabah.fitting.results import Estimate, Evidence
from wabah.inference.diagnostics import normal_scores
from wabah.inference.optimise import maximise
from wabah.inference.profile import hold
from wabah.inference.surface import Heights

_WEAK = 0.05  # the power of the priors in a profile: too weak to close it, enough to keep the model solvable
_DROP = 1.0  # three posterior sd out, data alone would cost 4.5 in log-likelihood


@np.errstate(all="ignore")
def weigh(quantities: Quantities, u: np.ndarray, table: np.ndarray, rng: np.random.Generator) -> list[Estimate]:
    """From three signs: profiles, contraction from prior to posterior, and power-scaling of the prior."""
    problem = quantities.problem
    own = np.array([name not in problem.pooled for name in problem.maps])
    before = problem.prior_draws(rng, 512)
    before[: len(own)][~own] = rng.normal(size=((~own).sum(), 512))
    prior = quantities.table(before, derive(problem, before))
    prior[~np.isfinite(prior)] = np.nan
    prior[np.isnan(prior).all(axis=1)] = 0
    widths = [np.diff(np.nanquantile(each, [0.1, 0.9], axis=1), axis=0)[0] for each in (table, prior)]
    contraction = np.nan_to_num(1 - (widths[0] / widths[1]) ** 2, neginf=0)
    # How fast the variance would shrink if the prior were raised to a power: its share of the precision.
    scores = normal_scores(np.nan_to_num(table))
    log_prior = -0.5 * (u[: len(own)][own] ** 2).sum(axis=0)
    share = np.clip(-(scores**2 * (log_prior - log_prior.mean())).mean(axis=1), 0, 1)
    closed = _closed_sides(quantities, u, table, np.where(own, _WEAK, 1.0)[:, None])
    verdicts = [_verdict(contraction[row], share[row], closed[row], widths[0][row]) for row in range(len(table))]
    # A quantity whose place, or whose spread, follows an assumed parameter is not the data's alone.
    ties = np.nan_to_num(np.corrcoef(scores, scores**2)[:, : len(own)]).reshape(2, len(table), -1)
    tied = (np.abs(ties[0]) > 0.5) | (np.abs(ties[1]) > 0.3)
    assumed = np.array(verdicts[: len(own)]) == "prior"
    return [
        Estimate(
            evidence="mixed" if verdict == "data" and tied[row, assumed].any() else verdict,
            contraction=contraction[row],
            prior_share=share[row],
            profile_closed=int(closed[row]),
            moves_with=[name for n, name in enumerate(problem.maps) if tied[row, n] and n != row],
        )
        for row, verdict in enumerate(verdicts)
    ]


def _verdict(contraction: float, prior_share: float, closed_sides: int, width: float) -> Evidence:
    if width == 0 or (contraction < 0.5 and (closed_sides == 0 or prior_share > 0.75)):
        return "prior"
    return "data" if closed_sides == 2 and prior_share < 0.3 and contraction >= 0.5 else "mixed"


def _closed_sides(quantities: Quantities, u: np.ndarray, table: np.ndarray, power: np.ndarray) -> np.ndarray:
    def surface(points: np.ndarray, _: np.ndarray) -> Heights:
        return quantities.problem.surface(points, power)

    low, middle, high = np.nanquantile(table, [0.025, 0.5, 0.975], axis=1)
    rows = np.repeat(np.flatnonzero(high > low), 2)
    tails = np.where(np.arange(len(rows)) % 2, high[rows], low[rows])
    targets = middle[rows] + 1.6 * (tails - middle[rows])
    starts = u[:, np.nanargmin(np.abs(table[rows] - targets[:, None]), axis=1)]
    top = maximise(surface, u[:, :: u.shape[1] // 2], 20, 0.02)[1].max()
    held = hold(surface, quantities.each, rows, targets, (high - low)[rows] / 30)
    heights = maximise(held, starts, 12, 0.05, enough=top - _DROP)[1]
    return np.bincount(rows, max(top, heights.max()) - heights > _DROP, len(table))


def trade_offs(names: list[str], correlation: np.ndarray, limit: float) -> list[list[str]]:
    """Groups of parameters that the data tie together."""
    count, labels = connected_components(np.abs(np.nan_to_num(correlation)) > limit, directed=False)
    groups = [[name for name, label in zip(names, labels, strict=True) if label == group] for group in range(count)]
    return [group for group in groups if len(group) > 1]
