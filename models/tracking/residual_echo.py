"""How much of the microphone's spectrum the loudspeakers may account for.

This works on magnitudes, so unlike the canceller it holds in unison, and when the microphone moves
or two devices' clocks drift. The singer can only add to what leaks, so the lowest ratio of heard
to played bounds the leak. Where that leaves doubt, what came first tells who leads.
"""

import numpy as np

from ...base.jit import Floats, Record, array, kernel
from .spectra import BINS, decibels, inner

EVERY = 2  # hops from one spectrum of the output to the next
_KEPT = 16  # spectra, so the way from loudspeaker to microphone may take 128 ms
_ROOM_DECAY = np.float32(0.92)  # 60 dB in 0.7 s
_SILENT_DB = -75.0
_RISE_DB, _FALL = 0.004, 0.15  # the bound rises 0.5 dB a second, and falls within 50 ms
_JUMP_DB = 0.6  # or 75 dB a second, when it is clearly too low
_FEW_BINS = 10


class Leak(Record):
    kept: Floats = array(np.float32, _KEPT, BINS)
    steady: Floats = array(
        np.float32, BINS
    )  # played throughout that time, so it has surely arrived
    ringing: Floats = array(np.float32, BINS)  # played at any point of it, or dying away
    before: Floats = array(np.float32, BINS)  # heard at each frequency just before it was played
    spectrum: Floats = array(np.float32, BINS)  # the result
    played_db: float
    loudest_db: float
    ratio_db: float
    bound_db: float
    known: int  # whether there is a bound yet
    count: int


def prepare(leak: Record) -> None:
    leak["played_db"] = leak["loudest_db"] = _SILENT_DB


@kernel
def sounds(leak: Record) -> bool:
    return leak.played_db > _SILENT_DB


@kernel
def update(leak: Record, played: Floats, heard: Floats, newest_heard: Floats) -> None:
    leak.count += 1
    newest = leak.kept[leak.count % _KEPT]
    for k in range(BINS):
        newest[k] = leak.steady[k] = played[k]
        leak.ringing[k] = leak.ringing[k] * _ROOM_DECAY + np.float32(1e-12)
    for row in range(_KEPT):
        for k in range(BINS):
            leak.steady[k] = min(leak.steady[k], leak.kept[row, k])
            leak.ringing[k] = max(leak.ringing[k], leak.kept[row, k])
    leak.played_db = max(decibels(inner(leak.ringing, leak.ringing)), _SILENT_DB)
    leak.loudest_db = max(leak.loudest_db - _RISE_DB * sounds(leak), leak.played_db)

    faint = np.float32(10 ** (max(leak.played_db - 30, _SILENT_DB) / 20))
    for k in range(BINS):
        if leak.ringing[k] < faint:
            leak.before[k] = max(heard[k], newest_heard[k])

    steady = inner(leak.steady, leak.steady)
    if decibels(steady) > max(leak.played_db - 15, leak.loudest_db - 40, _SILENT_DB):
        _bound(leak, played, heard, steady)
    gain = np.float32(10 ** (leak.bound_db / 20) if leak.known and sounds(leak) else 0.0)
    for k in range(BINS):
        leak.spectrum[k] = gain * leak.ringing[k]


@kernel
def _bound(leak: Record, played: Floats, heard: Floats, steady: float) -> None:
    leak.ratio_db = 2 * decibels(inner(leak.steady, heard) / inner(leak.steady, played))
    if not leak.known:
        leak.known, leak.bound_db = True, leak.ratio_db
    # Loudspeakers that are turned up raise all that was played before it was heard. A singer who
    # joins the drone raises only some of it.
    gain, first, raised = 1.4 * 10 ** (leak.bound_db / 20), 0, 0
    for k in range(BINS):
        if leak.steady[k] ** 2 > 0.002 * steady and leak.before[k] < 0.25 * max(
            gain * played[k], heard[k]
        ):
            first, raised = first + 1, raised + (heard[k] > gain * played[k])
    gap_db = leak.ratio_db - leak.bound_db
    if gap_db < 0:
        leak.bound_db += _FALL * max(gap_db, -10.0)
    elif first >= _FEW_BINS and raised > 0.9 * first:
        leak.bound_db += min(_JUMP_DB, gap_db)
    elif first < _FEW_BINS or gap_db < 6:
        leak.bound_db += _RISE_DB
