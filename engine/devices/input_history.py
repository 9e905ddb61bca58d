"""Copying the last few seconds of the audio input out of the core's input ring."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...base import audio
from ...base.jit import Floats
from ..command_queue import CommandQueue
from ..core.threads import input_ring

DEFAULT_DURATION_S, MIN_DURATION_S, MAX_DURATION_S = 3.0, 0.1, 5.0
_GUARD_FRAMES = 16_384  # The ring's oldest frames are never read, as the device may overwrite them.


class RecentInput(NamedTuple):
    """A stretch of mono input, at the input device's sample rate."""

    sound: Floats
    rate_hz: int

    def save(self, folder: Path) -> Path:
        """Write the sound to microphone.wav in `folder`, and return the file's path."""
        path = folder / "microphone.wav"
        with audio.open_writer(path, self.rate_hz, 1) as file:
            # One silent frame is added, so that the file is never empty.
            file.write(np.nan_to_num(np.append(self.sound, 0)).clip(-1, 1))
        return path


def read_recent(commands: CommandQueue, seconds: float) -> RecentInput:
    """Return the last `seconds` of input, or as much as there is. Any thread may call this."""
    ring = commands.state.input_ring
    rate_hz, end = int(ring.rate_hz), int(ring.written.count)
    seconds = min(max(seconds, MIN_DURATION_S), MAX_DURATION_S)
    frames = min(round(seconds * rate_hz), input_ring.SIZE - _GUARD_FRAMES, end)
    indexes = np.arange(end - frames, end) % input_ring.SIZE
    return RecentInput(np.asarray(ring.samples)[indexes], rate_hz)
