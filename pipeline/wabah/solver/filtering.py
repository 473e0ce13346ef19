"""A model whose rates wander, with the path integrated out by a filter, or drawn given the counts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from wabah.models.model import Flow, Model
from wabah.models.numeric import Values, vectorised
from wabah.solver import cache
from wabah.solver.codegen import generate
from wabah.solver.solve import SolverOptions
from wabah.solver.switching import Switching

_MEMBERS = 32  # that are filtered together, in the same steps
_MOST_STEPS, _MOST_STIFF_STEPS = 300, 30_000  # of the solver in one period
_TRACE = 1e-15  # of a population: less than this counts as none, and keeps every logarithm finite


class Output(NamedTuple):
    expression: sp.Expr
    is_level: bool  # it is wanted at a period's end, and not summed over the period


class Schedule(NamedTuple):
    """The periods that the filter steps through, and the counts at their ends, in order."""

    ends: np.ndarray  # days. The first is 0, so that a count at the very start has a period too
    continued: np.ndarray  # periods x outputs: the total goes on from the period before
    period: np.ndarray  # of each count
    output: np.ndarray
    effect: np.ndarray  # which constant effect is added to its logarithm, or -1
    family: np.ndarray  # as `quadrature` numbers them
    value: np.ndarray
    outliers: np.ndarray


class Members(NamedTuple):
    """What differs from one set of parameters to the next. The last axis is the members."""

    values: Values
    start: np.ndarray  # compartments x members
    sd: np.ndarray  # multipliers x members: of their logarithms, in the long run
    days: np.ndarray  # over which they forget
    effects: np.ndarray  # effects x effects x members: a square root of their covariance
    spread: np.ndarray  # counts x members


class Filtered(NamedTuple):
    """Counts x members."""

    log_likelihood: np.ndarray  # given the counts before
    mean: np.ndarray  # of the log expected count, given the counts before
    variance: np.ndarray
    ordinary: np.ndarray  # the chance that the count is no outlier


class Filter:
    """`multipliers` are names in the model's rates and in the outputs.

    A path is periods x state x members. The state holds the logarithms of the multipliers, the compartments and the
    outputs, and then the effects.
    """

    def __init__(self, model: Model, multipliers: list[str], outputs: list[Output]) -> None:
        totals = [Flow(f"output {n}", None, None, each.expression, sp.S.Zero, None) for n, each in enumerate(outputs)]
        # To the solver, a multiplier is a compartment that no flow enters or leaves.
        whole = replace(model, compartments=(*multipliers, *model.compartments), flows=(*model.flows, *totals))
        self.switching, self.kernels = Switching(whole), cache.kernels("filter_kernels")
        inputs = len(whole.compartments)
        lanes, width = _MEMBERS * (1 + inputs), _MEMBERS * self.kernels.copies_in_a_row(inputs)
        source, constants = generate(self.switching.model, [each.name for each in totals], lanes, width)
        self.code, self.constants = cache.load(source), vectorised(constants)
        self.multipliers, self.compartments = slice(len(multipliers)), slice(len(multipliers), inputs)
        self.outputs = slice(inputs, inputs + len(outputs))
        self.is_level = np.array([each.is_level for each in outputs])
        names = model.compartments
        self.kin = np.array([[any({a, b} <= {*group} for group in model.populations) for b in names] for a in names])

    def likelihood(self, schedule: Schedule, members: Members, options: SolverOptions) -> Filtered:
        out = np.empty((len(Filtered._fields), *members.spread.shape))
        for columns, block in _blocks(members):
            updates = self._forward(schedule, block, self._dynamics(schedule, block, options), record=False)[1]
            for row, name in enumerate(Filtered._fields):
                out[row][:, columns] = getattr(updates, name)[:, : columns.stop - columns.start]
        return Filtered(*out)

    def paths(
        self, schedule: Schedule, members: Members, options: SolverOptions, rng: np.random.Generator | None
    ) -> np.ndarray:
        """A draw for each member, given the counts, and by chance alone after the last. Without `rng`, the mean."""

        def normal(*shape: int) -> np.ndarray:
            return rng.normal(size=(*shape, _MEMBERS)) if rng else np.zeros((*shape, _MEMBERS))

        size, periods = self.outputs.stop + len(members.effects), len(schedule.ends)
        known = int(schedule.period.max(initial=-1)) + 1
        found = np.empty((periods, size, members.start.shape[1]))
        for columns, block in _blocks(members):
            model, path = self._dynamics(schedule, block, options), np.empty((periods, size, _MEMBERS))
            mean, root = self._start(block)
            error, shocks = np.einsum("ijm,jm->im", root, normal(size)), normal(periods, len(block.sd))
            state = mean + error
            if known:
                counts, updates, history = self._forward(schedule, block, model, record=True)
                noise, work = normal(len(counts.value)), self.kernels.new_work(model, size)
                self.kernels.add_filtering_error(model, counts, updates, history, error.copy(), shocks, noise, work)
                self.kernels.smooth(model, counts, updates, history, work)
                path[:known], state = history.mean, history.mean[-1].copy()
            logs = state[self.multipliers]
            for period in range(known, periods):
                logs = model.persistence[period] * logs + model.shock_sd[period] * shocks[period]
                path[period, self.multipliers] = logs
            self._replay(model, state, path, known)
            found[:, :, columns] = path[:, :, : columns.stop - columns.start]
        return found

    def replayed(
        self, schedule: Schedule, members: Members, options: SolverOptions, paths: np.ndarray, first: int
    ) -> np.ndarray:
        """The paths solved again from the start of period `first`, with the same multipliers."""
        found = paths.copy()
        for columns, block in _blocks(members):
            path = _padded(paths, columns)
            self._replay(self._dynamics(schedule, block, options), path[first - 1].copy(), path, first)
            found[:, :, columns] = path[:, :, : columns.stop - columns.start]
        return found

    def _replay(self, model: Any, state: np.ndarray, path: np.ndarray, first: int) -> None:
        work = self.kernels.new_work(model, len(state))
        self.kernels.replay(model, state, path, first, work)
        path[first:, :, ~work.alive] = np.nan

    def _floor(self, block: Members) -> np.ndarray:
        """Multipliers, compartments and outputs x members."""
        floor = np.full((self.outputs.stop, _MEMBERS), _TRACE)
        populations = self.kin @ block.start
        floor[self.compartments] *= np.where(populations > 0, populations, 1)
        return floor

    def _start(self, block: Members) -> tuple[np.ndarray, np.ndarray]:
        """The state's mean, and a square root of its covariance."""
        size, wandering = self.outputs.stop + len(block.effects), np.arange(len(block.sd))
        mean, root = np.zeros((size, _MEMBERS)), np.zeros((size, size, _MEMBERS))
        mean[self.compartments] = np.log(block.start + self._floor(block)[self.compartments])
        root[wandering, wandering] = block.sd
        root[self.outputs.stop :, self.outputs.stop :] = block.effects
        return mean, root

    def _dynamics(self, schedule: Schedule, block: Members, options: SolverOptions) -> Any:
        stops, values, rows = schedule.ends, block.values, 1
        if self.switching.needed:
            stops = np.union1d(stops, self.switching.times(values, (1, _MEMBERS), 0.0, stops[-1]))
            rows = len(stops)
            values = self.switching.between(values, (1, _MEMBERS), np.append(0, stops), np.zeros(rows, int))
        persistence = np.exp(-np.diff(schedule.ends, prepend=0)[:, None, None] / block.days)
        return self.kernels.Dynamics(
            advance=self.code.advance.address,
            rtol=options.rtol,
            most_steps=_MOST_STIFF_STEPS if options.use_stiff_solver else _MOST_STEPS,
            stops=stops,
            last_stop=np.searchsorted(stops, schedule.ends).astype(np.int64),
            constants=self.constants(values, (rows, _MEMBERS)).transpose(1, 0, 2).copy(),
            floor=self._floor(block),
            is_level=self.is_level,
            continued=schedule.continued,
            persistence=persistence,
            shock_sd=block.sd * np.sqrt(1 - persistence**2),
        )

    def _forward(self, schedule: Schedule, block: Members, model: Any, record: bool) -> tuple[Any, Any, Any]:
        """The counts, the updates and the history, as `filter_kernels` has them. NaN for a member that failed."""
        mean, root = self._start(block)
        size, rows, periods = len(mean), len(schedule.value), schedule.period[-1] + 1 if record else 0
        effect = np.where(schedule.effect < 0, -1, self.outputs.stop + schedule.effect)
        output = self.outputs.start + schedule.output
        counts = self.kernels.Counts(
            schedule.period, output, effect, schedule.family, schedule.value, schedule.outliers, block.spread
        )
        updates = self.kernels.Updates(
            *np.empty((6, rows, _MEMBERS)), np.empty((rows if record else 1, size, _MEMBERS))
        )
        shapes = [(size,), (size, size), (size, self.outputs.start), (size,)]
        history = self.kernels.History(*(np.empty((periods, *shape, _MEMBERS)) for shape in shapes))
        covariance = np.ascontiguousarray(np.einsum("ikm,jkm->ijm", root, root))
        work = self.kernels.new_work(model, size)
        self.kernels.forward(model, counts, mean, covariance, updates, history, work)
        updates.log_likelihood[:, ~work.alive] = history.mean[:, :, ~work.alive] = np.nan
        return counts, updates, history


def _padded(array: np.ndarray, columns: slice) -> np.ndarray:
    """These members, with the last repeated to fill a block."""
    chosen = np.minimum(columns.start + np.arange(_MEMBERS), columns.stop - 1)
    return np.ascontiguousarray(np.take(array, chosen, axis=-1))


def _blocks(members: Members) -> Iterator[tuple[slice, Members]]:
    count = members.start.shape[1]
    for first in range(0, count, _MEMBERS):
        columns = slice(first, min(first + _MEMBERS, count))
        values = {name: each if np.size(each) == 1 else _padded(each, columns) for name, each in members.values.items()}
        yield columns, Members(values, *(_padded(each, columns) for each in members[1:]))
