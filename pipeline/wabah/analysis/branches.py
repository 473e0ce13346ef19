"""Every branch of endemic equilibria that can be found, with its folds and Hopf points."""

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wabah.analysis.continuation import Branch, Range, distance_to
from wabah.analysis.equilibria import endemic_search
from wabah.analysis.reproduction import split
from wabah.analysis.system import system_of
from wabah.models.model import Model

_MOST_BRANCHES = 24
_SAME = 0.03  # in the logarithms: a seed that is nearer than this to a branch lies on it
Seed = tuple[np.ndarray, float]  # a state, and the parameter's value


class Followed(NamedTuple):
    branch: Branch
    path: np.ndarray  # points as rows, its folds and Hopf points among them
    folds: list[np.ndarray]
    hopf_points: list[np.ndarray]


def all_branches(model: Model, name: str, laws: np.ndarray, within: Range, marks: list[float]) -> list[Followed]:
    """From the equilibria that a search finds at several values, and then across each branch point on the way."""
    near = np.outer(marks, [1, 0.98, 1.02, 0.7, 1.4]).ravel()
    values = np.unique(np.clip([*near, *np.geomspace(within.low, within.high, 9)[1:-1]], within.low, within.high))
    seeds = sorted(
        endemic_search(model, laws, {name: values}), key=lambda each: np.abs(np.log(values[each[1]] / marks[0]))
    )
    waiting: list[Seed] = [(state, float(values[index])) for state, index in seeds]
    found: list[Followed] = []
    while waiting and len(found) < _MOST_BRANCHES:
        state, value = waiting.pop(0)
        branch = Branch(model, name, state > 0, laws)
        point = branch.point(state, value)
        same_kind = [each.path for each in found if np.array_equal(each.branch.filled, branch.filled)]
        if any(_lies_on(path, point) for path in same_kind) or not np.isfinite(branch.equations(point)[1]).all():
            continue
        # At a threshold itself, a search also stops at traces of infection, which lead nowhere.
        if np.ptp((path := branch.follow(point, within))[:, -1]) > 1e-4:
            found.append(_with_special_points(branch, path))
            waiting += _seeds_across(branch, path)
    return found


def _lies_on(path: np.ndarray, point: np.ndarray) -> bool:
    """Also beyond its ends, where a compartment only empties further at the same value."""
    at_an_end = np.abs(path[[0, -1], -1] - point[-1]).min() < 1e-4 and (point[:-1] < path[:, :-1].min(axis=0)).any()
    return distance_to(path, point) < _SAME or bool(at_an_end)


def _unstable(roots: np.ndarray) -> int:
    return int((roots.real > 1e-11 * np.abs(roots).max()).sum())


def _with_special_points(branch: Branch, path: np.ndarray) -> Followed:
    """At a fold the tangent has no part in the parameter. At a Hopf point a pair of roots has no real part."""
    counts = [_unstable(each) for each in np.linalg.eigvals(branch.system.jacobian(*branch.state(path.T)))]
    chords = np.diff(path, axis=0)
    slopes = [branch.tangent(point, chord)[-1] for point, chord in zip(path, [*chords, chords[-1]], strict=True)]
    points, folds, hopf_points = [path[0]], [], []
    for index, (one, other) in enumerate(itertools.pairwise(path)):
        between = []
        if slopes[index] * slopes[index + 1] < 0 and max(map(abs, slopes[index : index + 2])) > 1e-7:
            fold = branch.root(one, other, functools.partial(_slope, branch, other - one))
            between += [fold] if fold is not None else []
            folds += between
        if abs(counts[index + 1] - counts[index]) >= 2:
            hopf = branch.root(one, other, functools.partial(_real_part, branch, counts[index : index + 2]))
            if hopf is not None and abs(_real_part(branch, counts[index : index + 2], hopf)) < 1e-6:
                between.append(hopf)
                hopf_points.append(hopf)
        points += [*sorted(between, key=lambda each: float(np.linalg.norm(each - one))), other]
    return Followed(branch, np.array(points), folds, hopf_points)


def _slope(branch: Branch, along: np.ndarray, point: np.ndarray) -> float:
    return float(branch.tangent(point, along)[-1])


def _real_part(branch: Branch, counts: list[int], point: np.ndarray) -> float:
    """Of the complex pair nearest to the imaginary axis, over its frequency; signed by the side that it is on."""
    roots = np.linalg.eigvals(branch.jacobian(point))
    pairs = roots[roots.imag > 0]
    nearest = float(np.abs(pairs.real / pairs.imag).min(initial=1))
    return nearest if _unstable(roots) > sum(counts) / 2 else -nearest


def _seeds_across(branch: Branch, path: np.ndarray) -> Iterator[Seed]:
    """Where a real eigenvalue passes zero and the branch does not turn, another branch meets it."""
    counts = [_unstable(each) for each in np.linalg.eigvals(branch.system.jacobian(*branch.state(path.T)))]
    for index in np.flatnonzero(np.diff(counts) % 2).tolist():
        point = branch.root(path[index], path[index + 1], functools.partial(_odd, branch))
        if point is None:
            continue
        yield from _invasions(branch, point)
        rival = branch.null_vectors(point)[-2]
        for guess in (point + 0.1 * rival, point - 0.1 * rival):
            if (found := branch.corrected(guess, rival)) is not None:
                yield branch.state(found[:, None])[1][:, 0], float(np.exp(found[-1]))


def _odd(branch: Branch, point: np.ndarray) -> float:
    return _unstable(np.linalg.eigvals(branch.jacobian(point))) % 2 - 0.5


def _invasions(branch: Branch, point: np.ndarray) -> Iterator[Seed]:
    """A trace of each disease that is absent, spread over the compartments as its own dynamics would spread it."""
    model, state, value = branch.model, branch.state(point[:, None])[1][:, 0], float(np.exp(point[-1]))
    empty = np.flatnonzero(~branch.filled)
    for disease in model.infected:
        if branch.filled[split(system_of(model), disease)[0]].any():
            continue
        roots, vectors = np.linalg.eig(branch.jacobian(point)[np.ix_(empty, empty)])
        trace = np.abs(vectors[:, np.abs(roots).argmin()].real)
        guess = state.copy()
        guess[empty] = np.where(trace > 1e-12, trace, 0) * 1e-3 * state[branch.filled].min()
        wider = Branch(model, branch.name, guess > 0, branch.laws)
        normal = np.append(~branch.filled[wider.filled], 0).astype(float)
        if (found := wider.corrected(wider.point(guess, value), normal)) is not None:
            yield wider.state(found[:, None])[1][:, 0], float(np.exp(found[-1]))
