import numpy as np
import pytest

from support import rms
from vapar.engine import Engine, offline
from vapar.engine.engine import link_of

PATCHES = "violin", "bell", "canne", "electric-piano", "cello"


def perform(threads):
    engine = Engine(voices=40, seed=3)
    for part, name in enumerate(PATCHES, 1):
        engine.load_patch(name, part=part)
    engine.load_effect("anne", part=5)
    for number in range(60):  # some are stolen
        engine.note_on(40 + number, part=number % 5 + 1, delay_s=0.0071 * number)
    with offline.crewed(engine, threads):
        first = engine.render(24_000)
        engine.load_patch("brass")
        return np.concatenate([first, engine.render(24_000)]), link_of(engine).state


@pytest.mark.parametrize("threads", [2, 5])
def test_a_crew_makes_the_very_same_sound(threads):
    (alone, _), (shared, state) = perform(1), perform(threads)
    assert rms(alone) > 0.05
    assert state["crew"]["round"]["count"] > 300
    assert any(tools["bank"]["plan"]["fractions"].any() for tools in state["tools"][1:])
    np.testing.assert_array_equal(shared, alone)
