"""Random MIDI on two ports, after which lifting every key and pedal must leave silence."""

import random

import numpy as np
import pytest

from harness.buses import render_unlimited
from support import RATE_HZ, render
from vapar.control.programs import Programs
from vapar.engine import Engine
from vapar.engine.core.modulation import amp_envelope
from vapar.engine.engine import commands_of

EVENTS = 100_000
# This bounds the mix before the limiter, which would hide a NaN or a runaway level. The loudest
# sample of these two performances is about 2.4.
MAX_PEAK = 5.0
# The two pedals that hold notes are listed twice, so that they are chosen more often.
HANDLED_CONTROLLERS = (1, 2, 5, 7, 10, 11, 64, 64, 65, 66, 66, 67, 68, 74, 84)


def send_random_message(midi, held, rng):
    """Send one random message, and keep the (channel, key) pairs in `held` up to date."""
    channel, byte = rng.choice([1, 2, 16, rng.randint(1, 16)]), rng.randrange(128)
    roll = rng.random()
    if roll < 0.25:
        key = rng.choice([byte, 60 + byte % 6])
        midi.note_on(key, velocity=rng.randint(1, 127), channel=channel)
        held[channel, key] = True
    elif roll < 0.5 and held:
        channel, key = rng.choice(list(held))
        midi.handle([rng.choice([0x7F, 0x8F]) + channel, key, 0])
        del held[channel, key]
    elif roll < 0.7:
        midi.cc(rng.choice(HANDLED_CONTROLLERS), byte, channel)
    elif roll < 0.76:
        midi.cc(rng.randrange(128), byte, channel)
    elif roll < 0.77:
        midi.rpn(rng.choice([0, 1, 2, 5, 6]), byte % 17, byte, channel)
    elif roll < 0.772:
        midi.program(byte, channel)
    elif roll < 0.774:
        start = rng.choice(["7e 7f 09 01", "7f 7f 08 02", "7f 7f 04", "41 10 42 12 40", "7e 7f 08"])
        midi.sysex(start + bytes(rng.choices(range(128), k=rng.choice([0, 3, 6, 40]))).hex())
    else:
        status = rng.choice([0x9F, 0xCF, 0xDF]) + channel
        midi.handle([status, byte, rng.randrange(128)][: 2 if status >> 4 == 0xD else 3])


@pytest.mark.parametrize(("seed", "mpe"), [(0, None), (1, "both")])
def test_random_events_leave_no_voice_once_keys_and_pedals_lift(connect, seed, mpe):
    rng, engine = random.Random(seed), Engine(voices=32)
    engine.set("midi_channel", "any", part=3)
    engine.set("lowest_key", 62, part=3)
    first = connect(engine, mpe=mpe, programs=Programs(engine, general_midi=True))
    ports = [(first, {}), (connect(first.router), {})]
    max_voices = 0
    # A voice that stuck early could be stolen or cut later, so the check is repeated often.
    for _ in range(50):
        for _ in range(EVENTS // 50):
            send_random_message(*rng.choice(ports), rng)
            if rng.random() < 0.1:
                mix = render_unlimited(engine, rng.randint(1, 200) / RATE_HZ)
                assert np.abs(mix).max() < MAX_PEAK
                max_voices = max(max_voices, engine.status()["voices"])
        for midi, held in ports:
            while held:
                channel, key = held.popitem()[0]
                midi.note_off(key, channel=channel)
            for channel in range(1, 17):
                midi.cc(64, 0, channel)
                midi.cc(66, 0, channel)
        tail = render_unlimited(engine, 0.2)
        assert np.abs(tail).max() < MAX_PEAK
        # A harp rings for long after its release, so this looks for notes that are still held.
        stages = commands_of(engine).state.voices["envelope"]["stage"]
        assert not np.isin(stages, (amp_envelope.ATTACK, amp_envelope.SUSTAIN)).any()
    render(engine, 60)
    assert engine.status()["voices"] == 0
    assert max_voices == 32
    assert not engine.render(4800).any()
