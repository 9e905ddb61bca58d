"""The control threads' interface to the accompanist, which itself runs on the audio thread."""

from typing import Any

import numpy as np

from ...base import audio
from ...base.jit import Floats, address_of, new_record
from ...engine import Engine
from ...engine.engine import commands_of
from ...models.tracking import tracker
from ...models.tracking.front_end import MIN_LEVEL_DB
from ...patches import scales
from ...patches.values import AUTO
from . import accompanist, history, input_callback, key, tanpura

_METER_ROWS = 25  # 0.1 s


class Follower:
    """Makes an engine's first part accompany an input whose sample rate is `rate_hz`.

    Create it before the engine plays. If a `recording` is given, it replaces the input device from
    the engine's first frame, and `monitor` then adds it to the output.
    """

    def __init__(
        self, engine: Engine, rate_hz: int, recording: Floats | None = None, monitor: bool = False
    ) -> None:
        """Allocate and compile the input callback, and install it in the engine."""
        self._engine, self._commands = engine, commands_of(engine)
        self._state = state = new_record(input_callback.FollowerState)
        self._accompanist = state.accompanist
        tracker.prepare(state.tracker, rate_hz, engine.rate_hz)
        accompanist.prepare(self._accompanist, ~self._commands.state.random.state)
        state.engine_address, state.input_rate_hz = self._commands.address, rate_hz
        keep_alive: list[Any] = [state]  # The callback reaches all of these by address.
        if recording is not None:
            samples = np.ascontiguousarray(recording, np.float32)
            state.recording_address, state.recording_frames = samples.ctypes.data, len(samples)
            keep_alive.append(samples)
            if monitor:
                resampled = audio.resample(samples, rate_hz, engine.rate_hz)
                state.monitor_address, state.monitor_frames = resampled.ctypes.data, len(resampled)
                keep_alive.append(resampled)
        self._rows = np.asarray(self._accompanist.history.rows)
        # These two calls compile their kernels now, and not while the engine plays.
        input_callback.has_finished(address_of(state))
        self.level_and_pitch()
        callback_address = input_callback.compiled().address
        self._commands.set_input_callback(callback_address, address_of(state), keep_alive)

    def supply_input(self, singer: audio.SlidingWindow, frames: int) -> None:
        """Load the part of a recording that the engine's next `frames` will need.

        Offline rendering calls this before each step, in place of giving a whole recording.
        """
        state = self._state
        first, rate_ratio = int(state.read_position), state.input_rate_hz / self._commands.rate_hz
        end = int((self._commands.frame + frames) * rate_ratio) + 2
        self._excerpt = np.ascontiguousarray(singer.read(first, end), np.float32)
        # The callback indexes from the recording's start, so it is given the address where sample 0
        # would lie. It takes the recording to end where this excerpt does.
        state.recording_address = self._excerpt.ctypes.data - first * self._excerpt.itemsize
        state.recording_frames = first + len(self._excerpt)

    @property
    def row_count(self) -> int:
        """The number of rows that the history has been given so far, one for each hop."""
        return history.row_count(self._accompanist.history)

    def history_rows(self, first: int, end: int) -> np.ndarray:
        """Return a copy of each `history.Row` from `first` to before `end`, of the last minute."""
        return self._rows[np.arange(max(first, 0), end) % history.CAPACITY]

    def level_and_pitch(self) -> tuple[float, float]:
        """Return the highest level of the last 0.1 s in decibels, and the present pitch or 0."""
        end = self.row_count
        recent = self.history_rows(end - _METER_ROWS, end)["reading"]
        return float(recent["level_db"].max(initial=MIN_LEVEL_DB)), float(
            recent["pitch"][-1:].sum()
        )

    def status(self) -> dict[str, float | str]:
        """Return the input level, the sung and tonic frequencies (or 0) and the scale's name."""
        level_db, pitch = self.level_and_pitch()
        sung_hz, tonic_hz = tracker.pitches_to_hz(np.array([pitch, self.tonic])).tolist()
        return {"input_db": level_db, "sung_hz": sung_hz, "tonic_hz": tonic_hz, "scale": self.scale}

    @property
    def input_lost(self) -> bool:
        """Whether the input device has stopped delivering samples."""
        return bool(self._state.is_input_lost)

    @property
    def tonic(self) -> float:
        """The tonic as a MIDI number, or 0 until it is known."""
        tonic = self._accompanist.key.tonic
        return float(tonic.pitch) if tonic.is_established else 0.0

    @property
    def is_tonic_from_drone(self) -> bool:
        """Whether the tonic is that of a drone in the input."""
        return bool(self._accompanist.key.tonic.drone_memory_s)

    @property
    def scale(self) -> str:
        """The name of the scale that was set or, under `auto`, of the one that was estimated."""
        setting = str(self._engine.get("scale"))
        if setting != AUTO:
            return setting
        return key.NAMED_SCALES[self._accompanist.key.scale_index].name

    @property
    def degrees(self) -> list[float]:
        """The scale's degrees in semitones above the tonic, or under `auto` the sung ones."""
        if self._engine.get("scale") != AUTO:
            return list(scales.find(self.scale).degrees)
        sung = int(self._accompanist.key.sung_semitones)
        return [float(semitone) for semitone in range(12) if sung >> semitone & 1]

    @property
    def is_scale_sure(self) -> bool:
        """Whether the scale was set, or else has just the notes that were sung."""
        return self.degrees == list(scales.find(self.scale).degrees)

    def finish_if_ended(self) -> bool:
        """Stop the drone once a recording and its melody are over.

        Return True if they are over and nothing sounds any more.
        """
        if not input_callback.has_finished(address_of(self._state)):
            return False
        self._accompanist.is_ending = True
        return not (
            self._engine.status()["voices"] or tanpura.is_sounding(self._accompanist.tanpura)
        )
