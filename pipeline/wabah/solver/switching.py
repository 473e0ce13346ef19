"""Times at which a rate jumps or turns a corner, so that no step of the solver crosses one."""

from dataclasses import replace

import numpy as np
import sympy as sp

from wabah.models.expression import TIME
from wabah.models.model import Model
from wabah.models.numeric import Named, Values, vectorised
from wabah.models.switches import SWITCHES, Step

_SCAN_DAYS, _MOST_SCANNED = 0.25, 100_000  # for a switch that is not linear in t, as step(sin(t))


class Switching:
    def __init__(self, model: Model) -> None:
        found = {part for flow in model.flows for part in flow.rate.atoms(*SWITCHES)}
        timed = sorted((part for part in found if part.has(TIME) and not part.has(*model.states)), key=str)
        # Between switches a step is a constant. As one, it is on the right side at both ends of every stretch.
        steps = {part: sp.Symbol(f"switch {n}") for n, part in enumerate(timed) if isinstance(part, Step)}
        self.model = replace(model, flows=tuple(replace(f, rate=f.rate.xreplace(steps)) for f in model.flows))
        self.names, self.levels = list(map(str, steps.values())), vectorised(list(steps))
        linear = [p.trigger for p in timed if p.trigger.is_polynomial(TIME) and not p.trigger.diff(TIME).has(TIME)]
        self.roots = vectorised([-each.subs(TIME, 0) / each.diff(TIME) for each in linear])
        self.curved = [vectorised([part.trigger]) for part in timed if part.trigger not in linear]
        self.needed = bool(timed)

    def times(self, values: Values, shape: tuple[int, int], begin: float, end: float) -> np.ndarray:
        """Of any member, between `begin` and `end`. `shape` is segments x members."""
        found = [self.roots(values, shape).ravel()]
        first = {name: np.broadcast_to(each, shape)[0] for name, each in values.items()}
        grid = np.linspace(begin, end, min(int((end - begin) / _SCAN_DAYS) + 2, _MOST_SCANNED))
        for trigger in self.curved:
            on = trigger(first | {"t": grid[:, None]}, (len(grid), shape[1]))[0] >= 0
            before, members = np.nonzero(on[1:] != on[:-1])
            low, high, own = grid[before], grid[before + 1], {name: each[members] for name, each in first.items()}
            for _ in range(40):
                middle = (low + high) / 2
                same = (trigger(own | {"t": middle}, middle.shape)[0] >= 0) == on[before, members]
                low, high = np.where(same, middle, low), np.where(same, high, middle)
            found.append(high)
        times = np.concatenate(found)
        return times[(times > begin) & (times < end)]

    def between(self, values: Values, shape: tuple[int, int], stops: np.ndarray, segments: np.ndarray) -> Named:
        """The values, and the level of each step, with a row for the way from each stop to the next."""
        rows = {name: np.broadcast_to(each, shape)[segments] for name, each in values.items()}
        middles = (stops[1:] + stops[:-1])[:, None] / 2
        return rows | dict(zip(self.names, self.levels(rows | {"t": middles}, (len(middles), shape[1])), strict=True))
