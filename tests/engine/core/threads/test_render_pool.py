import numpy as np
import pytest

from support import rms, wait_until
from vapar.engine import Engine
from vapar.engine.engine import commands_of
from vapar.engine.offline import rendering

PATCHES = "violin", "bell", "canne", "electric-piano", "cello"


def crowded():
    engine = Engine(voices=40, seed=3)
    for part, name in enumerate(PATCHES, 1):
        engine.load_patch(name, part=part)
    engine.load_effect("anne", part=5)
    for number in range(60):  # some are stolen
        engine.note_on(40 + number, part=number % 5 + 1, delay_s=0.0071 * number)
    return engine


@pytest.mark.parametrize("threads", [2, 5])
def test_a_crew_makes_the_very_same_sound(threads):
    alone, shared = crowded(), crowded()
    helpers = commands_of(shared).state["scratch"][1:]

    def compare():
        """Tells whether a helper has made a tick, which on a busy machine may take a while."""
        wanted = alone.render(24_000)
        assert rms(wanted) > 0.05
        np.testing.assert_array_equal(shared.render(24_000), wanted)
        return helpers["bank"]["plan"]["fractions"].any()

    with rendering.render_threads(shared, threads):
        compare()
        for engine in (alone, shared):
            engine.load_patch("brass")
        wait_until(compare, 60)
