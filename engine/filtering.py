"""Sound from outside, through the first part's effect."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ..voices.jit import Floats
from .core import mix
from .engine import Engine, link_of

_BLOCK = mix.AHEAD // 2


def through(make: Callable[[], Engine], blocks: Iterable[Floats]) -> Iterator[Floats]:
    """(frames, channels) in and out, with the latency taken out, and as long in all.

    Each pair of channels gets an engine of its own.
    """
    engines: list[Engine] = []
    early = channels = 0
    for block in blocks:
        if not engines:
            channels = block.shape[1]
            engines = [make() for _ in range(0, channels, 2)]
            early = engines[0].effect_latency_frames
        made = _all_pairs(engines, block)
        yield made[early:]
        early = max(early - len(made), 0)
    if engines:
        tail = np.zeros((engines[0].effect_latency_frames, channels), np.float32)
        yield _all_pairs(engines, tail)[early:]


def _all_pairs(engines: list[Engine], block: Floats) -> Floats:
    made = np.empty_like(block)
    for pair, engine in enumerate(engines):
        own = slice(2 * pair, 2 * pair + 2)
        for first in range(0, len(block), _BLOCK):
            piece = block[first : first + _BLOCK, own]
            made[first : first + _BLOCK, own] = _one(engine, piece)[:, : piece.shape[1]]
    return made


def _one(engine: Engine, piece: Floats) -> Floats:
    effect = link_of(engine).state["effects"][0]
    first = link_of(engine).frame - effect["input"]["origin"]
    gain = 10 ** (float(engine.get("gain_db")) / 20)
    effect["input"]["left"][first : first + len(piece)] = gain * piece[:, 0]
    effect["input"]["right"][first : first + len(piece)] = gain * piece[:, -1]
    effect["sent"] = True
    return engine.render(len(piece))
