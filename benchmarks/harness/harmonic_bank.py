"""The harmonic bank alone, beside the core's greatest rate of multiply-adds."""

import time

import numba
import numpy as np

from vapar.base.jit import simd
from vapar.base.units import TICK
from vapar.engine import Engine
from vapar.engine.engine import commands_of
from vapar.voices import harmonic

from .speed import PITCHES, RATE_HZ

_WIDTH = simd.WIDTH * (2 if simd.HAS_AVX512 else 1)  # four registers
_load, _, _ = simd.constructors(_WIDTH)
_TICKS, _ROUNDS = 20_000, 7


@numba.njit
def _multiply_and_add(values: np.ndarray, count: int) -> None:
    a, b, c = _load(values, 0), _load(values, _WIDTH), _load(values, 2 * _WIDTH)
    for _ in range(count):
        a, b, c = a * 0.5 + 0.5, b * 0.5 + 0.5, c * 0.5 + 0.5
    simd.store(values, 0, a + b + c)


@numba.njit
def _play(bank: object, envelope: np.ndarray, scratch: object, out: np.ndarray) -> None:
    for _ in range(_TICKS // 2):
        harmonic.set_target(bank, envelope, bank.f0_hz, 2, float(RATE_HZ), scratch)
        harmonic.render(bank, bank.f0_hz, 0.1, float(RATE_HZ), scratch, out)
        harmonic.render(bank, bank.f0_hz, 0.1, float(RATE_HZ), scratch, out)


def _least_s(function: object, *arguments: object) -> float:
    times_s = []
    for _ in range(_ROUNDS):
        began_s = time.thread_time()
        function(*arguments)
        times_s.append(time.thread_time() - began_s)
    return min(times_s)


def _multiplies(partials: int, heard: int, order: int) -> float:
    """In a tick, counted from the source: half a table, and one reading of two."""
    rows = 2**order // 16
    table = 11 * partials + 18 * heard + 16 * rows + 8 * rows * (order - 5) + 8 * rows
    return table / 2 + 20 * TICK


def report() -> None:
    peak = 3 * _WIDTH * 10**7 / _least_s(_multiply_and_add, np.ones(3 * _WIDTH, "f4"), 10**7)
    engine, keys = Engine(), sorted(set(PITCHES))
    for key in keys:
        engine.note_on(key)
    engine.render(RATE_HZ)
    state, seconds, done, stood_for = commands_of(engine).state, 0.0, 0.0, 0
    for number in range(len(keys)):
        sound, scratch = state["voices"][number]["learned"], state["scratch"][0]["bank"]
        bank, envelope = sound["bank"], np.array(sound["envelopes"])
        seconds += _least_s(_play, bank, envelope, scratch, np.empty(TICK, "f4")) / _TICKS
        done += _multiplies(bank["partials"], bank["audible_partials"], bank["table_order"])
        stood_for += bank["partials"] * TICK
    print(
        f"The bank alone: {1e9 * seconds / stood_for:.3f} ns a partial and sample. Of the core's "
        f"{peak / 1e9:.0f} G multiply-adds a second it does {done / seconds / peak:.0%}. Summing "
        f"each partial at two a sample would need {2 * stood_for / seconds / peak:.0%}."
    )
