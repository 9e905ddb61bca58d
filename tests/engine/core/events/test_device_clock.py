"""Tracking an audio device's clock against the system's."""

import numpy as np
import pytest

from support import RATE_HZ
from vapar.base.jit import new_record
from vapar.engine.core.events import device_clock
from vapar.engine.engine import commands_of


@pytest.mark.parametrize("drift", [-300e-6, 0, 100e-6])
def test_the_clock_follows_a_drifting_device_through_late_callbacks(engine, drift):
    clock, queue = new_record(device_clock.DeviceClock), commands_of(engine).state.event_queue
    frames, errors_frames = np.arange(0, 90 * RATE_HZ, 512), []
    delays_frames = np.random.default_rng(0).exponential(0.001 * RATE_HZ, len(frames))
    for frame, delay_frames in zip(frames, delays_frames, strict=True):
        # While timed events act, errors are corrected slowly.
        queue.last_clock_event_frame = frame + 1
        now_frames = 1e9 + frame * (1 + drift) + delay_frames
        device_clock.track(clock, queue, now_frames, frame, 512, float(RATE_HZ))
        errors_frames.append(queue.clock_origin - 1e9 - frame * drift)
    assert np.abs(errors_frames[len(errors_frames) // 2 :]).max() < 0.0002 * RATE_HZ
