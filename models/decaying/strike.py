"""The description of one plucked or struck note, which a model decodes and a voice plays.

A strike is a set of partials and a band-limited noise. Each has a level at every one of
`TIMES_S` after the onset, and moves in a straight line of decibels from one time to the next, which
is an exponential decay or swell. After the last time it goes on falling at its `tail` rate.

Levels are relative to the note's loudness: the RMS of its loudest 50 ms is about 0 dB. The engine
adds the gain that velocity and the patch ask for.
"""

from typing import cast

import numpy as np

from ...base.jit import Floats, Record, Records, array
from ...voices.envelope_grid import POINTS, POINTS_HZ

MAX_PARTIALS = 192
BEATING_PARTIALS = 32  # Only so many of the first partials can beat.
NOISE_BANDS = 64
# The noise is given at every fourth point of the envelope grid, and interpolated between them.
NOISE_BANDS_HZ = POINTS_HZ[:: POINTS // NOISE_BANDS]
TIMES_S = np.array([0, 0.012, 0.03, 0.06, 0.11, 0.2, 0.33, 0.52, 0.8, 1.2, 1.8, 2.7, 4.0])
TIMES = len(TIMES_S)
SILENT_DB = -120.0  # No level is lower, and a partial that does not exist has this one throughout.


class Strike(Record, cache_aligned=True):
    """One note's partials and noise, from its onset until it is silent or damped.

    Partial k is the same mode at every pitch and force, so two strikes can be interpolated. On a
    string it is harmonic k + 1. The ratios need not ascend.
    """

    ratios: Floats = array(np.float32, MAX_PARTIALS)  # to the frequency of the key's pitch
    levels_db: Floats = array(np.float32, TIMES, MAX_PARTIALS)  # each partial's RMS
    tails_db_per_s: Floats = array(np.float32, MAX_PARTIALS)  # negative
    damper_db_per_s: Floats = array(np.float32, MAX_PARTIALS)  # added while damped; 0 or negative
    # A partial that beats is two sinusoids, which start in phase and share its power. The weaker
    # has this fraction of the stronger one's amplitude, from 0 to 1, and is this much higher.
    beat_depths: Floats = array(np.float32, BEATING_PARTIALS)
    beat_hz: Floats = array(np.float32, BEATING_PARTIALS)
    # The noise's amplitude density, whose square integrates over hertz to its mean square. The
    # first rows are the attack's transient, such as a hammer's thump or a finger's scrape.
    noise_db: Floats = array(np.float32, TIMES, NOISE_BANDS)
    cents: Floats = array(np.float32, TIMES)  # of all partials: a hard pluck starts sharp
    noise_tail_db_per_s: float  # negative
    rise_s: float  # The partials fade in from silence over this time, which is at most 20 ms.
    count: int  # of partials; the entries after them are silent


def new_strikes(count: int) -> Records[Strike]:
    """Return an array of zeroed strikes. A field's name indexes that field of them all."""
    return cast(Records[Strike], np.zeros(count, Strike.dtype).view(np.recarray))
