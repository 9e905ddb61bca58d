"""What the input has lately heard."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..models import audio
from ..voices.jit import Floats
from .core import feed
from .link import Link

USUAL_S, LONGEST_S = 3.0, 5.0


class Recent(NamedTuple):
    sound: Floats
    rate_hz: int

    def save(self, folder: Path) -> Path:
        with audio.writing(path := folder / "microphone.wav", self.rate_hz, 1) as file:
            file.write(np.nan_to_num(np.append(self.sound, 0)).clip(-1, 1))
        return path


def recent(link: Link, seconds: float) -> Recent:
    """The ring's oldest part is left out, since the device may be writing there."""
    ring, rate_hz = link.state["feed"], int(link.state["feed"]["rate_hz"])
    end = int(ring["written"]["count"])
    frames = min(round(min(max(seconds, 0.1), LONGEST_S) * rate_hz), feed.SIZE - 16_384, end)
    return Recent(np.asarray(ring["samples"])[np.arange(end - frames, end) % feed.SIZE], rate_hz)
