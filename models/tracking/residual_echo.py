"""An estimate of how much of the microphone's spectrum may be echo from the loudspeakers.

The estimate works on magnitudes. Unlike the echo canceller, it therefore holds when the accompanist
plays in unison, when the microphone moves, and when two devices' clocks drift. The singer can only
add to the echo, so the lowest ratio of microphone to reference bounds the coupling: the gain from
the engine's output to the microphone. Where that leaves doubt, the order of onsets decides: a
frequency that was in the microphone before it was played is not echo.
"""

import numpy as np

from ...base.jit import Floats, Record, array, kernel
from ...base.units import db_to_gain
from .spectra import BINS, dot, power_to_db

UPDATE_HOPS = 2  # hops from one update to the next
_HISTORY = 16  # reference spectra that are kept, which allows for an echo delay of 128 ms
_ROOM_DECAY = np.float32(0.92)  # the reverberation's gain in an update: 60 dB in 0.7 s
_SILENCE_DB = -75.0
# How far the coupling moves in an update.
_RISE_DB = 0.004  # 0.5 dB a second
_FAST_RISE_DB = 0.6  # 75 dB a second, for when the coupling is clearly too low
_FALL_COEFFICIENT = 0.15  # a time constant of 50 ms
_MIN_EVIDENCE_BINS = 10


class ResidualEcho(Record):
    """The recent spectra of the reference, the coupling, and the echo that they predict."""

    history: Floats = array(np.float32, _HISTORY, BINS)  # a ring of the reference's spectra
    # The minimum over the history. That much was played throughout, so its echo has surely arrived.
    sustained: Floats = array(np.float32, BINS)
    # The maximum over the history, or what the room may still hold of anything earlier.
    envelope: Floats = array(np.float32, BINS)
    # The microphone's magnitude at each frequency just before that frequency was played.
    before_onset: Floats = array(np.float32, BINS)
    spectrum: Floats = array(np.float32, BINS)  # the result: the echo's estimated magnitudes
    reference_db: float  # the level of `envelope`
    peak_reference_db: float  # the highest `reference_db`, which decays slowly
    ratio_db: float  # the latest ratio of microphone to reference, in the sustained bins
    coupling_db: float  # the tracked minimum of `ratio_db`
    has_coupling: bool  # whether the coupling has been measured yet
    update_count: int


def prepare(echo: ResidualEcho) -> None:
    """Start a zeroed record with a silent reference."""
    echo.reference_db = echo.peak_reference_db = _SILENCE_DB


@kernel
def is_playing(echo: ResidualEcho) -> bool:
    """Return whether the engine has lately played anything that could come back as echo."""
    return echo.reference_db > _SILENCE_DB


@kernel
def update(echo: ResidualEcho, reference: Floats, mic_long: Floats, mic_short: Floats) -> None:
    """Update the estimate from the reference's spectrum and the microphone's two spectra."""
    echo.update_count += 1
    newest = echo.history[echo.update_count % _HISTORY]
    for k in range(BINS):
        newest[k] = echo.sustained[k] = reference[k]
        echo.envelope[k] = echo.envelope[k] * _ROOM_DECAY + np.float32(1e-12)
    for row in range(_HISTORY):
        for k in range(BINS):
            echo.sustained[k] = min(echo.sustained[k], echo.history[row, k])
            echo.envelope[k] = max(echo.envelope[k], echo.history[row, k])
    echo.reference_db = max(power_to_db(dot(echo.envelope, echo.envelope)), _SILENCE_DB)
    echo.peak_reference_db = max(
        echo.peak_reference_db - _RISE_DB * is_playing(echo), echo.reference_db
    )

    onset_threshold = np.float32(db_to_gain(max(echo.reference_db - 30, _SILENCE_DB)))
    for k in range(BINS):
        if echo.envelope[k] < onset_threshold:
            echo.before_onset[k] = max(mic_long[k], mic_short[k])

    sustained_power = dot(echo.sustained, echo.sustained)
    needed_db = max(echo.reference_db - 15, echo.peak_reference_db - 40, _SILENCE_DB)
    if power_to_db(sustained_power) > needed_db:
        _update_coupling(echo, reference, mic_long, sustained_power)
    has_echo = echo.has_coupling and is_playing(echo)
    gain = np.float32(db_to_gain(echo.coupling_db) if has_echo else 0.0)
    for k in range(BINS):
        echo.spectrum[k] = gain * echo.envelope[k]


@kernel
def _update_coupling(
    echo: ResidualEcho, reference: Floats, mic: Floats, sustained_power: float
) -> None:
    """Move the coupling towards the present ratio of microphone to reference.

    The coupling falls quickly. It rises slowly, unless the loudspeakers seem to be turned up.
    """
    echo.ratio_db = 2 * power_to_db(dot(echo.sustained, mic) / dot(echo.sustained, reference))
    if not echo.has_coupling:
        echo.has_coupling, echo.coupling_db = True, echo.ratio_db
    # Loudspeakers that are turned up raise every bin that was played before the microphone had it.
    # A singer who joins the drone raises only some of those bins.
    max_gain = 1.4 * db_to_gain(echo.coupling_db)
    played_first_bins = raised_bins = 0
    for k in range(BINS):
        max_echo = max_gain * reference[k]
        is_strong = echo.sustained[k] ** 2 > 0.002 * sustained_power
        if is_strong and echo.before_onset[k] < 0.25 * max(max_echo, mic[k]):
            played_first_bins += 1
            raised_bins += mic[k] > max_echo
    gap_db = echo.ratio_db - echo.coupling_db
    if gap_db < 0:
        echo.coupling_db += _FALL_COEFFICIENT * max(gap_db, -10.0)
    elif played_first_bins >= _MIN_EVIDENCE_BINS and raised_bins > 0.9 * played_first_bins:
        echo.coupling_db += min(_FAST_RISE_DB, gap_db)
    elif played_first_bins < _MIN_EVIDENCE_BINS or gap_db < 6:
        echo.coupling_db += _RISE_DB
