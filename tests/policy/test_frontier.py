"""Dominance, against published frontiers and against the definition by net benefit."""

import numpy as np
import pytest

from wabah.policy.frontier import Point, frontier


def ranked(**points):
    places = frontier({name: Point(*pair) for name, pair in points.items()})
    return {name: each.icer if each.against else each.status for name, each in places.items()}


def test_the_veterans_affairs_example():
    found = ranked(usual=(5000, 1), A=(12000, 1.5), B=(10000, 2), C=(25000, 3), D=(35000, 4), E=(55000, 5))
    assert found == {"usual": "efficient", "A": "dominated", "B": 5000, "C": "extended", "D": 12500, "E": 20000}


def test_screening_for_tuberculosis():
    """doi:10.1371/journal.pone.0059546"""
    found = ranked(none=(0, 0), TST=(105096, 6.56), QFT=(121054, 6.63), both=(101948, 4.59))
    assert (found["TST"], found["QFT"], found["both"]) == (
        pytest.approx(16021, 1e-4),
        pytest.approx(227977, 1e-4),
        "extended",
    )


def test_a_control_that_adds_nothing_makes_no_further_step():
    places = frontier({"none": Point(0, 0), "a": Point(10, 5), "a+b": Point(10.0001, 5.00001)}, 1e-3)
    assert [each.status for each in places.values()] == ["efficient", "efficient", "dominated"]


@pytest.mark.parametrize("seed", range(20))
def test_the_efficient_are_those_that_are_best_at_some_price(seed):
    costs, effects = np.random.default_rng(seed).uniform(-1, 10, (2, 9))
    places = frontier({str(n): Point(*pair) for n, pair in enumerate(zip(costs, effects, strict=True))})
    winners = set((np.geomspace(1e-5, 1e5, 50_000)[:, None] * effects - costs).argmax(axis=1))
    for n, place in enumerate(places.values()):
        beaten = ((costs < costs[n]) & (effects > effects[n])).any()
        assert place.status == ("efficient" if n in winners else "dominated" if beaten else "extended")
