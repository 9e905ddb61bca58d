import numpy as np
import pytest

from support import RATE_HZ
from vapar.control.follower.follower import Follower
from vapar.engine import Engine
from vapar.models.tracking.resampler import HOP_S


class Duet:
    """An engine that follows a recording. Times are in seconds from its start."""

    def __init__(self, sound, patch, rate_hz=RATE_HZ, voices=64, **settings):
        self.engine = Engine(patch, rate_hz=rate_hz, voices=voices)
        for name, value in settings.items():
            self.engine.set(name, value)
        self.follower = Follower(self.engine, RATE_HZ, sound)
        self._out = np.zeros(0, np.float32)

    def until(self, end_s):
        frames = max(round(end_s * self.engine.rate_hz) - len(self._out), 0)
        self._out = np.concatenate([self._out, self.engine.render(frames)[:, 0]])
        return self

    def sound(self, start_s, end_s):
        rate = self.until(end_s).engine.rate_hz
        return self._out[round(start_s * rate) : round(end_s * rate)]

    def lines(self, start_s, end_s):
        """(rows, 6) pitches, with 0 for silence."""
        self.until(end_s + 0.02)
        return self.follower.history_rows(round(start_s / HOP_S), round(end_s / HOP_S))[
            "line_pitches"
        ]

    def melody(self, start_s, end_s):
        return self.lines(start_s, end_s)[:, 0]


@pytest.fixture
def duet(dull_patch):
    return lambda sound, patch=dull_patch, **settings: Duet(sound, patch, **settings)
