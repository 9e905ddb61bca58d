import numpy as np
import pytest

from support import rms, wait_until
from vapar.engine import Engine
from vapar.engine.engine import commands_of
from vapar.engine.offline import rendering

PATCHES = "violin", "bell", "canne", "electric-piano", "cello", "harp", "flute"


def busy_engine():
    """Return an engine that is about to play 120 notes of every voice kind on 90 voices."""
    engine = Engine(voices=90, seed=3)
    for part, name in enumerate(PATCHES, 1):
        engine.load_patch(name, part=part)
    engine.load_effect("anne", part=5)
    for number in range(120):
        engine.note_on(40 + number % 60, part=number % 7 + 1, delay_s=0.0035 * number)
    return engine


@pytest.mark.parametrize("threads", [2, 5])
def test_a_render_pool_gives_the_same_samples_as_one_thread(threads):
    alone, pooled = busy_engine(), busy_engine()
    workers_scratch = commands_of(pooled).state.scratch[1:]

    def compare():
        """Compare 0.5 s. Return whether a worker has rendered yet, which can take a while."""
        expected = alone.render(24_000)
        assert rms(expected) > 0.05
        np.testing.assert_array_equal(pooled.render(24_000), expected)
        return workers_scratch["learned"]["bank"]["plan"]["fractions"].any()

    with rendering.render_threads(pooled, threads):
        compare()
        for engine in (alone, pooled):
            engine.load_patch("brass")
        wait_until(compare, 60)
