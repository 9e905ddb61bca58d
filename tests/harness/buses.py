"""Reading the mix before the limiter, which would hide a NaN or a runaway level."""

import numpy as np

from vapar.base.units import TICK
from vapar.engine import Engine
from vapar.engine.engine import commands_of


def render_unlimited(engine: Engine, seconds: float) -> np.ndarray:
    """Render, and return the first output's (frames, 2) as they entered the limiter.

    It fails if a sample is not finite, or if the engine had to end a voice that was not.
    """
    commands, blocks = commands_of(engine), []
    output, end = commands.state.outputs[0], commands.frame + round(seconds * engine.rate_hz)
    while (first := commands.frame) < end:
        # A bus moves its contents only at multiples of this size, so it holds the whole block.
        frames = min(end - first, 16 * TICK - first % (16 * TICK))
        engine.render(frames)
        span = slice(first - output.tone.origin, first - output.tone.origin + frames)
        left = output.tone.left[span] + output.noise.left[span]
        blocks.append(np.column_stack([left, output.tone.right[span] + output.noise.right[span]]))
    sound = np.concatenate(blocks)
    assert np.isfinite(sound).all(), "the mix holds NaN or infinity"
    assert engine.status()["faults"] == 0, "a voice gave NaN or infinity"
    return sound
