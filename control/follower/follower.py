"""The accompanist, as the other threads see it."""

import numpy as np

from ...base import audio
from ...base.jit import Floats, Record, address_of, new_record
from ...engine import Engine
from ...engine.engine import commands_of
from ...models.tracking import tracker
from ...models.tracking.features import QUIETEST_DB
from ...patches import scales
from ...patches.values import AUTO
from . import accompanist, history, input_callback, key

_METER_ROWS = 25


class Follower:
    """Makes an engine's first part accompany its input, which has `rate_hz`.

    Make it before the engine plays. With a `recording`, that is the input, from the engine's first
    frame; `monitor` then adds it to the output.
    """

    def __init__(
        self, engine: Engine, rate_hz: int, recording: Floats | None = None, monitor: bool = False
    ) -> None:
        self._engine, self._link = engine, commands_of(engine)
        self._state = state = new_record(input_callback.Listener)
        self._accompanist: Record = state.accompanist
        tracker.prepare(state.tracker, rate_hz, engine.rate_hz)
        accompanist.prepare(self._accompanist)
        state.engine, state.rate_hz = self._link.address, rate_hz
        memory = [state]
        if recording is not None:
            memory.append(np.ascontiguousarray(recording, np.float32))
            state.recording, state.recording_frames = memory[-1].ctypes.data, len(recording)
            if monitor:
                memory.append(audio.resample(memory[-1], rate_hz, engine.rate_hz))
                state.monitor, state.monitor_frames = memory[-1].ctypes.data, len(memory[-1])
        self._rows = np.asarray(self._accompanist.history["rows"])
        input_callback.is_over(address_of(state))  # these compile now, and not while it plays
        self.level_and_pitch()
        self._link.set_input_callback(input_callback.function().address, address_of(state), memory)

    def supply(self, singer: audio.SlidingWindow, frames: int) -> None:
        """Offline, in place of a whole recording: hold what the engine's next frames will hear."""
        state = self._state
        first, ratio = int(state.taken), state.rate_hz / self._link.rate_hz
        end = int((self._link.frame + frames) * ratio) + 2
        self._supplied = np.ascontiguousarray(singer.read(first, end), np.float32)
        # The listener counts from the recording's start, and takes it to end where this does.
        state.recording = self._supplied.ctypes.data - first * self._supplied.itemsize
        state.recording_frames = first + len(self._supplied)

    @property
    def row_count(self) -> int:
        """Of rows so far."""
        return history.count(self._accompanist.history)

    def history_rows(self, first: int, end: int) -> np.ndarray:
        """A copy of recent `history.ROW`s."""
        return self._rows[np.arange(max(first, 0), end) % history.SIZE]

    def level_and_pitch(self) -> tuple[float, float]:
        """The highest level of the last 0.1 s in decibels, and the pitch now or 0."""
        end = self.row_count
        recent = self.history_rows(end - _METER_ROWS, end)["reading"]
        return float(recent["level_db"].max(initial=QUIETEST_DB)), float(recent["pitch"][-1:].sum())

    def status(self) -> dict[str, float | str]:
        level_db, pitch = self.level_and_pitch()
        sung_hz, tonic_hz = tracker.pitches_to_hz(np.array([pitch, self.tonic])).tolist()
        return {"input_db": level_db, "sung_hz": sung_hz, "tonic_hz": tonic_hz, "scale": self.scale}

    @property
    def input_lost(self) -> bool:
        return bool(self._state.lost)

    @property
    def tonic(self) -> float:
        """A MIDI number, or 0 until it is known."""
        found = self._accompanist.key
        return float(found.tonic) if found.sure else 0.0

    @property
    def scale(self) -> str:
        chosen = str(self._engine.get("scale"))
        return key.KNOWN[self._accompanist.key.found].name if chosen == AUTO else chosen

    @property
    def degrees(self) -> list[float]:
        """The scale's, in semitones above the tonic."""
        return list(scales.find(self.scale).degrees)

    def finish_if_ended(self) -> bool:
        """Stop the drone once a recording and its melody are over. Tells whether all is quiet."""
        if not input_callback.is_over(address_of(self._state)):
            return False
        self._accompanist.ending = True
        return not self._engine.status()["voices"]
