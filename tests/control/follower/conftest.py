"""A fixture that has an engine accompany a recording."""

import numpy as np
import pytest

from support import RATE_HZ
from vapar.control.follower.follower import Follower
from vapar.engine import Engine
from vapar.models.tracking.resampler import HOP_S


class Duet:
    """An engine that follows a recording, and renders on demand. Times count from its start."""

    def __init__(self, sound, patch, rate_hz=RATE_HZ, voices=64, input_hz=RATE_HZ, **settings):
        self.engine = Engine(patch, rate_hz=rate_hz, voices=voices)
        for name, value in settings.items():
            self.engine.set(name, value)
        self.follower = Follower(self.engine, input_hz, sound)
        self._output = np.zeros(0, np.float32)

    def render_until(self, end_s):
        """Render up to this time, if that is still to be done, and return this duet."""
        frames = max(round(end_s * self.engine.rate_hz) - len(self._output), 0)
        self._output = np.concatenate([self._output, self.engine.render(frames)[:, 0]])
        return self

    def output(self, start_s, end_s):
        """Return the left channel of the accompaniment between two times."""
        rate_hz = self.render_until(end_s).engine.rate_hz
        return self._output[round(start_s * rate_hz) : round(end_s * rate_hz)]

    def line_pitches(self, start_s, end_s):
        """Return the lines' pitches between two times, of shape (hops, 6), with 0 for silence."""
        self.render_until(end_s + 0.02)
        rows = self.follower.history_rows(round(start_s / HOP_S), round(end_s / HOP_S))
        return rows["line_pitches"]

    def times_s(self, field, end_s):
        """Return the times up to `end_s` of the history's rows in which a field is set."""
        self.render_until(end_s)
        return HOP_S * np.flatnonzero(self.follower.history_rows(0, self.follower.row_count)[field])

    def melody(self, start_s, end_s):
        """Return the first line's pitch at each hop between two times, with 0 for silence."""
        return self.line_pitches(start_s, end_s)[:, 0]


@pytest.fixture
def make_duet(dull_patch):
    """Return a function that makes a `Duet`, by default with the dull patch."""
    return lambda sound, patch=dull_patch, **settings: Duet(sound, patch, **settings)
