"""The draws that are stored beside a region's result, and their use as the start of its next fit."""

import io
import zipfile
from typing import NamedTuple

import numpy as np

from wabah.fitting.problem import Problem
from wabah.inference.carry import resampled

_RTOL = 1e-3  # leaves errors in log density near 0.001, which no weight feels


class Carried(NamedTuple):
    """Draws of an earlier fit, resampled so that they stand for today's posterior."""

    draws: np.ndarray
    log_density: np.ndarray


def packed(u: np.ndarray, draws: dict[str, np.ndarray], for_refit: dict[str, np.ndarray] | None = None) -> bytes:
    stream = io.BytesIO()
    arrays = {"unbounded": u} | {f"draws.{name}": each.astype(np.float32) for name, each in draws.items()}
    np.savez(stream, allow_pickle=False, **arrays, **for_refit or {})
    return stream.getvalue()


def for_refit(problem: Problem, u: np.ndarray, setting: str) -> dict[str, np.ndarray]:
    """What a later fit with the same `setting` needs beside the draws. Other fits are quick enough without."""
    if not problem.steered:
        return {}
    return {"log_density": _log_density(problem, u), "setting": np.array(setting)}


def carried_over(problem: Problem, earlier: bytes, setting: str, rng: np.random.Generator) -> Carried | None:
    """None if the earlier fit had another spec, or if the counts have changed the posterior too much."""
    try:
        with np.load(io.BytesIO(earlier)) as arrays:
            u, before, same = arrays["unbounded"], arrays["log_density"], arrays["setting"] == setting
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
    if not same or len(u) > len(problem.names):
        return None
    # A new year's multipliers are drawn from their prior, which is then part of the density that they came from.
    sd = np.tile(problem.yearly_sd(u), ((len(problem.names) - len(u)) // len(problem.plan.yearly), 1))
    scores = rng.normal(size=sd.shape)
    u, before = np.vstack([u, sd * scores]), before - (scores**2 / 2 + np.log(sd)).sum(axis=0)
    now = _log_density(problem, u)
    chosen = resampled(np.where(np.isfinite(before), now - before, -np.inf), rng)
    return None if chosen is None else Carried(u[:, chosen], now[chosen])


def _log_density(problem: Problem, u: np.ndarray) -> np.ndarray:
    usual, problem.rtol = problem.rtol, _RTOL
    found = np.concatenate([problem.log_density(part) for part in np.array_split(u, 8, axis=1)])
    problem.rtol = usual
    return found
