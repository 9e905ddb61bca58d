"""Measure the FM voice's aliasing at MIDI 96, and compare its speed with Csound's."""

import numpy as np

from harness import throughput
from harness.measures import RATE_HZ, aliasing_db
from vapar.base.units import midi_to_hz
from vapar.engine import Engine
from vapar.models.matching import frames, param_vector

SETTINGS = {"algorithm": 1, "lowpass_hz": 3_000, "highpass_hz": 100, "reverb": 0, "op_4_delay": 0}
SETTINGS |= {"op_2_mix": 0, "op_2_delay": 0, "op_2_index": 1}
SETTINGS |= {f"op_{n}_sustain_db": -6 for n in range(1, 5)}
# The same chain in Csound. It is not oversampled, and its envelopes run at the control rate.
ORCHESTRA = """
giSine ftgen 1, 0, 16384, 10, 1
opcode Operator, a, aii
  aIn, iHz, iLevel xin
  kEnvelope madsr 0.002, 1, 0.5, 0.3
  aPhase phasor iHz
  aWave tablei aPhase + aIn, giSine, 1, 0, 1
  xout aWave * (iLevel * kEnvelope)
endop
instr 1
  iHz = cpsmidinn(p4)
  kEnvelope madsr 0.002, 1, 0.5, 0.3
  a1 oscili 0.25 * kEnvelope, 5.19 * iHz, giSine
  a2 Operator a1, 2 * iHz, 0.16
  a3 Operator a2, 3.5 * iHz, 0.27
  a4 Operator a3, iHz, 0.005
  aOut butterhp butterlp(a4, 3000), 100
  outs 0.7 * aOut, 0.7 * aOut
endin
"""


def chain_engine() -> Engine:
    """Return an engine whose patch is a chain of four operators with both filters."""
    engine = Engine("bell")
    for name, value in SETTINGS.items():
        engine.set(name, value)
    return engine


def report_aliasing() -> None:
    """Print the strongest alias of a two-operator patch, and of 400 random patches."""
    hz = midi_to_hz(96)
    two_operators = {"op_3_index": 10, "op_3_ratio": 1, "op_1_index": 0, "op_2_index": 0}
    engine = chain_engine()
    for name, value in (two_operators | {"lowpass_hz": 20_000, "fm_key": 96}).items():
        engine.set(name, value)
    engine.set("op_3_sustain_db", 0)
    engine.set("op_4_sustain_db", 0)
    engine.note_on(96)
    print(f"two operators, index 10: {aliasing_db(engine.render(RATE_HZ)[-16_384:, 0], hz):.0f} dB")
    patches = param_vector.draw_random(400, np.random.default_rng(0))[0]
    patches[:, param_vector.INDEX["noise_4"]], patches[:, param_vector.INDEX["lowpass"]] = -1, 1
    patches[:, [param_vector.INDEX[f"sustain_{n}"] for n in range(1, 5)]] = 1
    sounds = frames.render_patches(
        param_vector.to_settings(patches, 96), 96, np.array([3.0]), np.inf, 16_384
    )
    levels_db = np.percentile([aliasing_db(sound, hz) for sound in sounds[:, 0]], [50, 90, 100])
    print(f"400 random patches, unfiltered; median, 90th percentile, worst: {levels_db.round()} dB")


if __name__ == "__main__":
    report_aliasing()
    throughput.compare_with_csound(chain_engine, ORCHESTRA, channels=2)
