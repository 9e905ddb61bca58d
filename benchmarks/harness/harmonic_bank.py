"""The speed of the harmonic oscillator bank alone, against the core's peak multiply-add rate."""

import time
from collections.abc import Callable

import numba
import numpy as np

from vapar.base.jit import simd
from vapar.base.units import TICK
from vapar.engine import Engine
from vapar.engine.engine import commands_of
from vapar.voices import harmonic

from .throughput import PITCHES, RATE_HZ

_WIDTH = simd.WIDTH * (2 if simd.HAS_AVX512 else 1)  # the floats in four SIMD registers
_load, _, _ = simd.constructors(_WIDTH)
_TICKS, _ROUNDS = 20_000, 7


@numba.njit
def _multiply_and_add(values: np.ndarray, count: int) -> None:
    """Run three independent chains of `count` SIMD multiply-adds, to saturate the core."""
    a, b, c = _load(values, 0), _load(values, _WIDTH), _load(values, 2 * _WIDTH)
    for _ in range(count):
        a, b, c = a * 0.5 + 0.5, b * 0.5 + 0.5, c * 0.5 + 0.5
    simd.store(values, 0, a + b + c)


@numba.njit
def _render_ticks(bank: object, envelope: np.ndarray, scratch: object, out: np.ndarray) -> None:
    """Render _TICKS ticks of one bank, with a new target envelope every fourth tick."""
    for _ in range(_TICKS // 4):
        harmonic.set_target(bank, envelope, bank.f0_hz, 4, float(RATE_HZ), scratch)
        for _ in range(4):
            harmonic.render(bank, bank.f0_hz, 0.1, float(RATE_HZ), scratch, out)


def _fastest_s(function: Callable[..., None], *arguments: object) -> float:
    """Return the least CPU time of several calls of a function."""
    times_s = []
    for _ in range(_ROUNDS):
        began_s = time.thread_time()
        function(*arguments)
        times_s.append(time.thread_time() - began_s)
    return min(times_s)


def _multiply_adds_per_tick(partials: int, audible_partials: int, table_order: int) -> float:
    """Return the bank's multiply-adds in one tick, as counted from its source.

    A tick builds a quarter of a wavetable on average, and reads from two tables.
    """
    rows = 2**table_order // 16
    table = (
        11 * partials + 18 * audible_partials + 16 * rows + 8 * rows * (table_order - 5) + 8 * rows
    )
    return table / 4 + 20 * TICK


def report() -> None:
    """Print the bank's time for each partial and sample, and its fraction of the peak rate."""
    peak = 3 * _WIDTH * 10**7 / _fastest_s(_multiply_and_add, np.ones(3 * _WIDTH, "f4"), 10**7)
    engine, keys = Engine(), sorted(set(PITCHES))
    for key in keys:
        engine.note_on(key)
    engine.render(RATE_HZ)
    state = commands_of(engine).state
    seconds, multiply_adds, partial_samples = 0.0, 0.0, 0
    for voice_index in range(len(keys)):
        learned = state.voices[voice_index].player.states.learned
        bank, envelope, scratch = (
            learned.bank,
            np.array(learned.envelopes),
            state.scratch[0].learned.bank,
        )
        seconds += _fastest_s(_render_ticks, bank, envelope, scratch, np.empty(TICK, "f4")) / _TICKS
        multiply_adds += _multiply_adds_per_tick(
            bank.partials, bank.audible_partials, bank.table_order
        )
        partial_samples += bank.partials * TICK
    print(
        f"The bank alone: {1e9 * seconds / partial_samples:.3f} ns a partial and sample. "
        f"It uses {multiply_adds / seconds / peak:.0%} of the core's "
        f"{peak / 1e9:.0f} G multiply-adds a "
        "second. Summing each partial directly, at two multiply-adds a sample, would need "
        f"{2 * partial_samples / seconds / peak:.0%}."
    )
