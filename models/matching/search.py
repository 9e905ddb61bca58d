"""Refinement of FM patches by CMA-ES.

Several searches run side by side, in rounds. Only the best of each round go on to the next.
"""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...base import cpu
from ...base.jit import Floats
from . import param_vector
from .objective import Objective
from .param_vector import INDEX

_ROUNDS = ((12, 0.4), (5, 0.3), (2, 0.3))  # each round's searches, and its fraction of the time
_REFERENCE_S = 20.0  # _ROUNDS suits this time on two cores. Less time starts fewer searches.
_POPULATION_SIZE, _INITIAL_SIGMA = 20, 0.14
_TIME_SLICE_S = 0.1
# Algorithm 8 is left out, because it equals algorithm 7 with an index of 0.
_ALGORITHM_ORDER = np.array([1, 4, 5, 3, 6, 2, 7])


class _Search:
    """One run of CMA-ES, with the best parameter vector that it has found and that vector's error.

    The algorithm stays fixed. So do the fine ratios of a harmonic note, and the release of a note
    whose recording has none.
    """

    def __init__(self, objective: Objective, start: Floats, seed: int) -> None:
        """Centre the search on the vector `start`."""
        import cmaes  # It imports SciPy if that is installed, which would delay every command.

        self._objective = objective
        self.best_vector, self.best_error = start, float(objective(start[None])[0])
        fixed = ["algorithm"]
        if objective.note.is_harmonic:
            fixed.append("fine")
        if not objective.note.is_released:
            fixed.append("release")
        self._free = [index for name, index in INDEX.items() if not name.startswith(tuple(fixed))]
        self._optimiser = cmaes.CMA(
            start[self._free], _INITIAL_SIGMA, seed=seed, population_size=_POPULATION_SIZE
        )

    def run(self, seconds: float) -> None:
        """Run whole generations until `seconds` have passed, on a thread of the pool."""
        end_s = time.monotonic() + seconds
        while time.monotonic() < end_s:
            samples = np.array([self._optimiser.ask() for _ in range(_POPULATION_SIZE)])
            vectors = np.tile(self.best_vector, (_POPULATION_SIZE, 1))
            vectors[:, self._free] = samples.clip(0, 1)
            errors = self._objective(vectors)
            if errors.min() < self.best_error:
                self.best_vector, self.best_error = vectors[errors.argmin()], float(errors.min())
            # A penalty steers the samples back into the range from 0 to 1.
            errors += ((samples - vectors[:, self._free]) ** 2).sum(axis=1)
            self._optimiser.tell(list(zip(samples, errors, strict=True)))


def _starting_points(objective: Objective, guesses: Floats, count: int) -> Floats:
    """Return `count` vectors to search from: the best guesses that differ in their ratios.

    Each guess starts two searches, and the searches take the algorithms in turn.
    """
    ranked = guesses[objective(guesses).argsort()]
    ratios = param_vector.decode_ratio(ranked[:, [INDEX[f"ratio_{n}"] for n in (1, 2, 3)]])
    distinct = np.sort(np.unique(ratios, axis=0, return_index=True)[1])
    starts = ranked[distinct[np.arange(count) // 2 % len(distinct)]]
    algorithms = np.resize(_ALGORITHM_ORDER, count)
    starts[:, INDEX["algorithm"]] = param_vector.encode_algorithm(algorithms)
    return starts


def refine(
    objective: Objective,
    guesses: Floats,
    seconds: float,
    seed: int,
    report_progress: Callable[[float], None],
) -> Floats:
    """Search from the guesses for `seconds`, on all cores, and return the best parameter vector.

    After each time slice, the calling thread passes the slice's seconds to `report_progress`.
    """
    cores, round_end_s = cpu.available_cores(), time.monotonic()
    scale = min((seconds * cores / 2 / _REFERENCE_S) ** 0.5, 3)
    counts = [max(round(count * scale), cores) for count, _ in _ROUNDS]
    starts = _starting_points(objective, guesses, counts[0])
    searches = [_Search(objective, start, (seed + n) % 2**32) for n, start in enumerate(starts)]
    with ThreadPoolExecutor(cores) as pool:
        for count, (_, time_fraction) in zip(counts, _ROUNDS, strict=True):
            searches, round_end_s = searches[:count], round_end_s + time_fraction * seconds
            searches_per_core = -(-count // cores)
            while (remaining_s := round_end_s - (slice_start_s := time.monotonic())) > 0.002:
                slice_s = min(_TIME_SLICE_S, remaining_s / searches_per_core)
                list(pool.map(_Search.run, searches, [slice_s] * count))
                report_progress(time.monotonic() - slice_start_s)
            searches.sort(key=lambda search: search.best_error)
    return searches[0].best_vector
