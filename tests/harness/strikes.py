"""Decaying models and plucks whose partials and decays are known, and that need no training."""

import numpy as np

from vapar.base.units import midi_to_hz
from vapar.models.decaying import network
from vapar.models.decaying.model import DecayingModel
from vapar.models.decaying.strike import MAX_PARTIALS, SILENT_DB, TIMES, TIMES_S, new_strikes
from vapar.models.nn.layers import Layer

RATE_HZ = 48_000
BAR_RATIOS = (1.0, 3.93, 9.4)
BELL_RATIOS = (0.62, 1.22, 2.0, 2.96, 4.08, 5.35)  # A tube: the strike note is not among them.


def string_ratios(count=16, inharmonicity=0.0):
    """Return the partials of a stiff string, as ratios to its first."""
    numbers = np.arange(1, count + 1)
    return numbers * np.sqrt((1 + inharmonicity * numbers**2) / (1 + inharmonicity))


def synthetic_model(
    ratios=tuple(range(1, 9)),
    levels_db=None,
    decays_db_per_s=-10.0,
    damper_db_per_s=-200.0,
    beat_depth=0.0,
    beat_hz=0.0,
    noise_db=SILENT_DB,
    noise_decay_db_per_s=-100.0,
    cents=0.0,
    rise_s=0.002,
    pitch_range=(21.0, 108.0),
    dynamic_range_db=(0.0, 0.0),
    **changes,
):
    """Return a model that plays the same partials on every key, each with a steady decay.

    `levels_db` are the partials' levels at the onset before the strike is normalised, and default
    to 1 / ratio. The decays, the damper and the beats are numbers, or have a value for each
    partial. `noise_db` is the noise's density at the onset, and `cents` the glide at TIMES_S.

    Against the first partial, all others rise by 3 dB for each standard deviation on the first
    axis, and by 0.5 dB for each decibel of dynamic. The second axis raises the noise by 3 dB.
    """
    ratios, count = np.array(ratios, float), len(ratios)
    levels_db = -20 * np.log10(ratios) if levels_db is None else np.array(levels_db, float)
    decays = np.broadcast_to(decays_db_per_s, count)
    first_key = int(pitch_range[0])
    keys = new_strikes(int(pitch_range[1]) + 1 - first_key)
    keys["count"], keys["rise_s"], keys["cents"] = count, rise_s, cents
    keys["ratios"], keys["tails_db_per_s"] = np.arange(1, MAX_PARTIALS + 1), -0.25
    keys["ratios"][:, :count] = ratios
    keys["levels_db"][:, :, :count] = np.maximum(levels_db + TIMES_S[:, None] * decays, -400)
    keys["tails_db_per_s"][:, :count] = np.minimum(decays, -0.25)
    keys["damper_db_per_s"][:, :count] = damper_db_per_s
    keys["beat_depths"][:, :count], keys["beat_hz"][:, :count] = beat_depth, beat_hz
    keys["noise_db"] = np.maximum(noise_db + TIMES_S[:, None] * noise_decay_db_per_s, -400)
    keys["noise_tail_db_per_s"] = noise_decay_db_per_s
    weights = np.zeros((network.INPUTS, TIMES, network.OUTPUTS_PER_TIME), np.float32)
    weights[1, :, 1 : network.FIRST_NOISE_OUTPUT] = 0.5 / network.dynamic_input(1.0)
    weights[network.CONDITIONS, :, 1 : network.FIRST_NOISE_OUTPUT] = 3.0
    weights[network.CONDITIONS + 1, :, network.FIRST_NOISE_OUTPUT : network.CENTS_OUTPUT] = 3.0
    layer = Layer(weights.reshape(network.INPUTS, -1), np.zeros(network.OUTPUTS, np.float32))
    return DecayingModel((layer,), keys, first_key, pitch_range, dynamic_range_db, **changes)


def pluck(
    pitch,
    seconds=1.5,
    ratios=tuple(range(1, 13)),
    levels_db=None,
    decays_db_per_s=None,
    peak=0.5,
    lead_in_s=0.0,
    rate_hz=RATE_HZ,
):
    """Return a note of decaying sinusoids, after `lead_in_s` of silence.

    By default a partial's amplitude is 1 / ratio, and it falls by 10 + 2 * ratio dB a second.
    """
    ratios = np.array(ratios, float)
    levels_db = -20 * np.log10(ratios) if levels_db is None else levels_db
    decays = -10 - 2 * ratios if decays_db_per_s is None else decays_db_per_s
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    sound = np.zeros(len(times_s))
    partials = np.broadcast_arrays(ratios * midi_to_hz(float(pitch)), levels_db, decays)
    for index, (hz, level_db, decay) in enumerate(zip(*partials, strict=True)):
        if hz < 0.45 * rate_hz:
            wave = np.sin(2 * np.pi * hz * times_s + index**2)
            sound += 10 ** ((level_db + decay * times_s) / 20) * wave
    sound *= np.minimum(times_s / 0.002, 1)
    sound *= peak / np.abs(sound).max()
    return np.pad(sound, (round(lead_in_s * rate_hz), 0)).astype(np.float32)
