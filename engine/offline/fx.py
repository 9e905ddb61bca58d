"""Processing external audio through the insert effect of an engine's first part."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from ...base.audio.latency import trim
from ...base.jit import Floats
from ...base.units import db_to_gain
from ..core.mixer import bus
from ..engine import Engine, commands_of

_MAX_CHUNK_FRAMES = bus.MAX_AHEAD_FRAMES // 2  # so that a chunk fits in the effect's input bus


def apply_effect(
    engines: list[Engine], blocks: Iterable[Floats], channels: int
) -> Iterator[Floats]:
    """Yield the processed blocks, of shape (frames, channels), with the latency removed.

    The output has as many frames in all as the input. `engines` has one engine for each pair of
    channels, and one for a last odd channel.
    """
    latency_frames = engines[0].effect_latency_frames
    padded = itertools.chain(blocks, [np.zeros((latency_frames, channels), np.float32)])
    yield from trim((_process_block(engines, block) for block in padded), latency_frames)


def _process_block(engines: list[Engine], block: Floats) -> Floats:
    """Return a block of shape (frames, channels), with each pair processed by its own engine."""
    output = np.empty_like(block)
    for pair, engine in enumerate(engines):
        channels = slice(2 * pair, 2 * pair + 2)
        for start in range(0, len(block), _MAX_CHUNK_FRAMES):
            frames = slice(start, start + _MAX_CHUNK_FRAMES)
            chunk = block[frames, channels]
            output[frames, channels] = _process_chunk(engine, chunk)[:, : chunk.shape[1]]
    return output


def _process_chunk(engine: Engine, chunk: Floats) -> Floats:
    """Write a mono or stereo chunk to the effect's input, and return as many rendered frames."""
    commands = commands_of(engine)
    effect = commands.state.effects[0]
    start = commands.frame - effect.input.origin
    gain = db_to_gain(float(engine.get("gain_db")))
    effect.input.left[start : start + len(chunk)] = gain * chunk[:, 0]
    effect.input.right[start : start + len(chunk)] = gain * chunk[:, -1]
    effect.has_input = True
    return engine.render(len(chunk))
