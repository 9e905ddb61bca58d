"""Refining patches by CMA-ES. Several searches race, and the better ones get the later time."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...base import cpu
from ...base.jit import Floats
from . import param_vector
from .objective import Objective

_ROUNDS = ((12, 0.4), (5, 0.3), (2, 0.3))  # searches, and their share of the time
_FULL_S = 20.0  # a shorter budget starts fewer
_POPULATION, _SPREAD = 20, 0.14
_TURN_S = 0.1


class _Search:
    def __init__(self, judge: Objective, start: Floats, seed: int) -> None:
        import cmaes  # it imports SciPy if that is installed, which every command would wait for

        self.best, self.error, self._judge = start, float(judge(start[None])[0]), judge
        note = judge.note
        fixed = ("algorithm", *["fine"] * note.is_harmonic, *["release"] * (not note.is_released))
        self._free = [
            place for name, place in param_vector.INDEX.items() if not name.startswith(fixed)
        ]
        self._strategy = cmaes.CMA(
            start[self._free], _SPREAD, seed=seed, population_size=_POPULATION
        )

    def run(self, seconds: float) -> None:
        end_s = time.monotonic() + seconds
        while time.monotonic() < end_s:
            tried = np.array([self._strategy.ask() for _ in range(_POPULATION)])
            patches = np.tile(self.best, (_POPULATION, 1))
            patches[:, self._free] = tried.clip(0, 1)
            errors = self._judge(patches)
            if errors.min() < self.error:
                self.best, self.error = patches[errors.argmin()], float(errors.min())
            errors += ((tried - patches[:, self._free]) ** 2).sum(axis=1)
            self._strategy.tell(list(zip(tried, errors, strict=True)))


def _starts(judge: Objective, guesses: Floats, count: int) -> Floats:
    """The best guess, and then the best that differ, in each algorithm by turns."""
    ranked = guesses[judge(guesses).argsort()]
    ratios = param_vector.ratio_of(ranked[:, [param_vector.INDEX[f"ratio_{n}"] for n in (1, 2, 3)]])
    firsts = np.sort(np.unique(ratios, axis=0, return_index=True)[1])
    starts = ranked[firsts[np.arange(count) // 2 % len(firsts)]]
    order = np.array([1, 4, 5, 3, 6, 2, 7])  # the last algorithm is the seventh with no index
    starts[:, param_vector.INDEX["algorithm"]] = param_vector.of_algorithm(np.resize(order, count))
    return starts


def refine(
    judge: Objective, guesses: Floats, seconds: float, seed: int, advance: Callable[[float], None]
) -> Floats:
    """The best patch that is found in the time. `advance` gets the seconds as they pass."""
    cores, end_s = cpu.available_cores(), time.monotonic()
    scale = min((seconds * cores / 2 / _FULL_S) ** 0.5, 3)
    counts = [max(round(count * scale), cores) for count, _ in _ROUNDS]
    starts = _starts(judge, guesses, counts[0])
    searches = [_Search(judge, start, (seed + n) % 2**32) for n, start in enumerate(starts)]
    with ThreadPoolExecutor(cores) as pool:
        for count, (_, share) in zip(counts, _ROUNDS, strict=True):
            searches, end_s = searches[:count], end_s + share * seconds
            while (left_s := end_s - (began_s := time.monotonic())) > 0.002:
                turn_s = min(_TURN_S, left_s / -(-count // cores))
                list(pool.map(_Search.run, searches, [turn_s] * count))
                advance(time.monotonic() - began_s)
            searches.sort(key=lambda search: search.error)
    return searches[0].best
