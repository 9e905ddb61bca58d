"""Finding where notes give way to other notes or to silence, which is where a room is heard."""

import itertools
from collections.abc import Sequence

import numpy as np

from ...analysis.frames import Frames
from ...analysis.timing import FRAME_RATE_HZ
from . import acoustics, spectra
from .acoustics import Room

_PLAYING_RANGE_DB = 25.0  # A pitch further below the sustain is not taken for a played note.
_STEADY_FRAMES = round(0.045 * FRAME_RATE_HZ)  # A note holds its pitch for at least this long,
_STEADY_SEMITONES = 0.45  # within this range.
_NEW_NOTE_SEMITONES = 0.7
_MAX_JOIN_FRAMES = round(0.25 * FRAME_RATE_HZ)
_MEDIAN_FRAMES = round(0.18 * FRAME_RATE_HZ)  # about one cycle of vibrato
_TAIL_TEST_RANGE_S = 0.1, 0.35  # A tail is tested over a fall of 15 dB, within these limits.
_TAIL_START_RATIO, _TAIL_END_RATIO = 1.5, 10.0  # of the recorded power to the room's


def is_playing(frames: Frames) -> np.ndarray:
    """Return a mask of the frames that have a pitch and are loud enough to be a played note."""
    return frames.voiced & (frames.loudness_db > frames.sustain_level_db - _PLAYING_RANGE_DB)


def find_joins(frames: Frames) -> list[slice]:
    """Return the frames of each change from one steady pitch to another.

    A change is either a leap from frame to frame, or a move that outlasts a cycle of vibrato.
    Leaps of whole octaves are left out, because most of them are errors of the pitch tracker.
    """
    pitch = frames.pitch
    ahead = spectra.windows(pitch, 0, _STEADY_FRAMES - 1)
    starts_steady = np.ptp(ahead, axis=1) < _STEADY_SEMITONES
    starts_steady &= spectra.windows(is_playing(frames), 0, _STEADY_FRAMES - 1).all(axis=1)
    starts = np.flatnonzero(starts_steady[: max(len(pitch) - _STEADY_FRAMES + 1, 0)])
    joins = []
    for before, after in itertools.pairwise(starts.tolist()):
        last = before + _STEADY_FRAMES - 1
        if not 0 < after - last <= _MAX_JOIN_FRAMES:
            continue
        step = abs(np.median(ahead[after]) - np.median(ahead[before]))
        lasting_step = abs(
            np.median(pitch[after:][:_MEDIAN_FRAMES]) - np.median(pitch[:last][-_MEDIAN_FRAMES:])
        )
        is_leap = np.abs(np.diff(pitch[last : after + 1])).max() > _STEADY_SEMITONES
        is_octave = step > 6 and abs((step + 6) % 12 - 6) < _STEADY_SEMITONES
        if (
            step > _NEW_NOTE_SEMITONES
            and not is_octave
            and (is_leap or lasting_step > _NEW_NOTE_SEMITONES)
        ):
            joins.append(slice(last, after + 1))
    return joins


def find_tails(frames: Frames, at_join: np.ndarray, room: Room, background: float) -> list[slice]:
    """Return each stretch that holds only the reverberation of earlier sound.

    A tail starts where the power of the coming frames is no more than the room alone would give,
    on top of the `background` power. It ends at a new pitch, or at a rise well above that decay.
    """
    power = spectra.to_power(frames.loudness_db)
    ringing = acoustics.reverberation_within(power[:, None], room, 1 / FRAME_RATE_HZ)[:, 0]
    decay = 1e-6 ** (np.arange(len(power)) / FRAME_RATE_HZ / room.decay_s)
    span = min(round(np.clip(room.decay_s / 4, *_TAIL_TEST_RANGE_S) * FRAME_RATE_HZ), len(power))
    expected = ringing[:, None] * decay[:span] + background
    excess = spectra.windows(power, 0, span - 1) / expected
    can_start = np.maximum(excess[:, 0], excess.mean(axis=1)) < _TAIL_START_RATIO
    can_start &= (ringing > background) & ~spectra.windows(at_join, 0, span - 1).any(axis=1)
    can_start[len(power) - span + 1 :] = False
    tails = [slice(0, 0)]
    for start in np.flatnonzero(can_start).tolist():
        if start >= tails[-1].stop:
            limit = _TAIL_END_RATIO * (ringing[start] * decay[: len(power) - start] + background)
            is_over = np.append((power[start:] > limit) | at_join[start:], True)
            end = start + int(is_over.argmax())
            # The next note's attack began before it rose above the limit.
            while start + 1 < end < len(power) and power[end - 1] < power[end]:
                end -= 1
            tails.append(slice(start, end))
    return tails[1:]


def mask(stretches: Sequence[slice], frame_count: int) -> np.ndarray:
    """Return a mask of the frames that lie in any of the stretches."""
    inside = np.zeros(frame_count, bool)
    for stretch in stretches:
        inside[stretch] = True
    return inside
