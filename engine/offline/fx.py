"""Sound from outside, through the first part's effect."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from ...base.jit import Floats
from ..core.mixer import bus
from ..engine import Engine, commands_of

_BLOCK = bus.MAX_AHEAD_FRAMES // 2


def apply_effect(
    engines: list[Engine], blocks: Iterable[Floats], channels: int
) -> Iterator[Floats]:
    """(frames, channels) in and out, with the latency taken out, and as long in all.

    Each pair of channels has an engine of its own.
    """
    early = engines[0].effect_latency_frames
    for block in itertools.chain(blocks, [np.zeros((early, channels), np.float32)]):
        yield _all_pairs(engines, block)[early:]
        early = max(early - len(block), 0)


def _all_pairs(engines: list[Engine], block: Floats) -> Floats:
    made = np.empty_like(block)
    for pair, engine in enumerate(engines):
        own = slice(2 * pair, 2 * pair + 2)
        for first in range(0, len(block), _BLOCK):
            piece = block[first : first + _BLOCK, own]
            made[first : first + _BLOCK, own] = _one(engine, piece)[:, : piece.shape[1]]
    return made


def _one(engine: Engine, piece: Floats) -> Floats:
    effect = commands_of(engine).state["effects"][0]
    first = commands_of(engine).frame - effect["input"]["origin"]
    gain = 10 ** (float(engine.get("gain_db")) / 20)
    effect["input"]["left"][first : first + len(piece)] = gain * piece[:, 0]
    effect["input"]["right"][first : first + len(piece)] = gain * piece[:, -1]
    effect["has_input"] = True
    return engine.render(len(piece))
