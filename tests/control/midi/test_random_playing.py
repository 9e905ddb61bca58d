"""Whatever came before, lifting every key and pedal leaves silence."""

import random

import numpy as np
import pytest

from support import render
from vapar.control.programs import Programs
from vapar.engine import Engine

EVENTS = 100_000
MEANINGFUL = (1, 2, 5, 7, 10, 11, 64, 64, 65, 66, 66, 67, 68, 74, 84)


def play_one(keys, down, chance):
    channel, byte = chance.choice([1, 2, 16, chance.randint(1, 16)]), chance.randrange(128)
    roll = chance.random()
    if roll < 0.25:
        key = chance.choice([byte, 60 + byte % 6])
        keys.on(key, velocity=chance.randint(1, 127), channel=channel)
        down[channel, key] = True
    elif roll < 0.5 and down:
        channel, key = chance.choice(list(down))
        keys.handle([chance.choice([0x7F, 0x8F]) + channel, key, 0])
        del down[channel, key]
    elif roll < 0.7:
        keys.control(chance.choice(MEANINGFUL), byte, channel)
    elif roll < 0.76:
        keys.control(chance.randrange(128), byte, channel)
    elif roll < 0.77:
        keys.rpn(chance.choice([0, 1, 2, 5, 6]), byte % 17, byte, channel)
    elif roll < 0.772:
        keys.program(byte, channel)
    else:
        status = chance.choice([0x9F, 0xCF, 0xDF]) + channel
        keys.handle([status, byte, chance.randrange(128)][: 2 if status >> 4 == 0xD else 3])


@pytest.mark.parametrize(("seed", "mpe"), [(0, None), (1, "both")])
def test_random_events_leave_no_voice_once_keys_and_pedals_lift(plug, seed, mpe):
    chance, engine = random.Random(seed), Engine(voices=32)
    engine.set("midi_channel", "any", part=3)
    engine.set("lowest_key", 62, part=3)
    first = plug(engine, mpe=mpe, programs=Programs(engine, general_midi=True))
    ports = [(first, {}), (plug(first.router), {})]
    most_voices = 0
    # A voice that stuck early could be stolen or cut later, so it is checked many times over.
    for _ in range(50):
        for _ in range(EVENTS // 50):
            play_one(*chance.choice(ports), chance)
            if chance.random() < 0.1:
                assert np.abs(engine.render(chance.randint(1, 200))).max() <= 1
                most_voices = max(most_voices, engine.status()["voices"])
        for keys, down in ports:
            while down:
                channel, key = down.popitem()[0]
                keys.off(key, channel=channel)
            for channel in range(1, 17):
                keys.control(64, 0, channel)
                keys.control(66, 0, channel)
        render(engine, 6)  # the bell rings for longest
        assert engine.status()["voices"] == 0
    render(engine, 10)
    assert most_voices == 32
    assert not engine.render(4800).any()
