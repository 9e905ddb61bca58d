"""What the input has lately heard."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...base import audio
from ...base.jit import Floats
from ..command_queue import CommandQueue
from ..core.threads import input_ring

USUAL_S, LONGEST_S = 3.0, 5.0


class RecentInput(NamedTuple):
    sound: Floats
    rate_hz: int

    def save(self, folder: Path) -> Path:
        with audio.open_writer(path := folder / "microphone.wav", self.rate_hz, 1) as file:
            file.write(np.nan_to_num(np.append(self.sound, 0)).clip(-1, 1))
        return path


def recent(link: CommandQueue, seconds: float) -> RecentInput:
    """The ring's oldest part is left out, since the device may be writing there."""
    ring, rate_hz = link.state["input_ring"], int(link.state["input_ring"]["rate_hz"])
    end = int(ring["written"]["count"])
    frames = min(round(min(max(seconds, 0.1), LONGEST_S) * rate_hz), input_ring.SIZE - 16_384, end)
    return RecentInput(
        np.asarray(ring["samples"])[np.arange(end - frames, end) % input_ring.SIZE], rate_hz
    )
