"""Time the block in which 64 notes start, for several instruments, as a device would call it."""

import time

import numpy as np

from harness.throughput import BLOCK, RATE_HZ
from vapar.engine import Engine
from vapar.engine.engine import commands_of

NOTES, ROUNDS = 64, 41


def first_block_loads(patch: str) -> np.ndarray:
    """Return the CPU time of each round's first block, as a fraction of a block."""
    engine, times_s = Engine(patch), []
    commands_of(engine).prefault_memory()
    # This brings in the limit on the notes of one live block. Later jobs wait, and are not timed.
    commands_of(engine).state.has_decoder_thread = True
    for _ in range(ROUNDS):
        for key in range(30, 30 + NOTES):
            engine.note_on(key)
        start_s = time.thread_time()
        engine.render(BLOCK)
        times_s.append(time.thread_time() - start_s)
        assert engine.status()["voices"] == NOTES
        engine.panic()
        engine.render(32 * BLOCK)
    return np.array(times_s) * RATE_HZ / BLOCK


if __name__ == "__main__":
    for name in ("violin", "cello", "trumpet", "piano", "harp", "marimba", "electric-piano"):
        loads = first_block_loads(name)
        print(f"{name}: {np.median(loads):.0%} of a block, and {loads[0]:.0%} the first time")
