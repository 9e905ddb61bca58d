"""How much of the microphone's spectrum the loudspeakers may account for.

This works on magnitudes. Subtracting the waveform would need the room, the microphone and two
devices' clocks to stay put, and would cancel a singer whom the accompanist doubles in unison.

The singer can only add to what leaks, so the lowest ratio of heard to played bounds the leak.
"""

import numpy as np

from ...voices.jit import Floats, Record, kernel, record_dtype
from .spectra import BINS, decibels, inner

EVERY = 2  # hops from one spectrum of the output to the next
_KEPT = 16  # spectra, so the way from loudspeaker to microphone may take 128 ms
_ROOM_DECAY = np.float32(0.92)  # 60 dB in 0.7 s
_SILENT_DB = -75.0
_RISE_DB, _FALL = 0.004, 0.15  # the bound rises 0.5 dB a second, and falls within 50 ms

LEAK = record_dtype(
    ("kept", np.float32, (_KEPT, BINS)),
    ("steady", np.float32, BINS),  # played throughout that time, so it has surely arrived
    ("ringing", np.float32, BINS),  # played at any point of it, or dying away
    ("spectrum", np.float32, BINS),  # the result
    ("played_db", np.float64),
    ("loudest_db", np.float64),
    ("ratio_db", np.float64),
    ("bound_db", np.float64),
    ("known", np.int64),  # whether there is a bound yet
    ("count", np.int64),
)


def prepare(leak: Record) -> None:
    leak["played_db"] = leak["loudest_db"] = _SILENT_DB


@kernel
def sounds(leak: Record) -> bool:
    return leak.played_db > _SILENT_DB


@kernel
def update(leak: Record, played: Floats, heard: Floats) -> None:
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

    steady = inner(leak.steady, leak.steady)
    if decibels(steady) > max(leak.played_db - 15, leak.loudest_db - 40, _SILENT_DB):
        leak.ratio_db = 2 * decibels(inner(leak.steady, heard) / inner(leak.steady, played))
        if not leak.known:
            leak.known, leak.bound_db = True, leak.ratio_db
        gap_db = max(leak.ratio_db - leak.bound_db, -10.0)
        # Far above the bound for long, the loudspeakers may have been turned up.
        leak.bound_db += _RISE_DB * (1 + gap_db / 10) if gap_db > 0 else _FALL * gap_db
    gain = np.float32(10 ** (leak.bound_db / 20) if leak.known and sounds(leak) else 0.0)
    for k in range(BINS):
        leak.spectrum[k] = gain * leak.ringing[k]
