import numpy as np
import pytest

from vapar.base import units
from vapar.base.audio import latency


@pytest.mark.parametrize(
    ("function", "argument", "expected"),
    [
        (units.midi_to_hz, 60.0, 261.6255653),
        (units.hz_to_midi, 261.6255653, 60.0),
        (units.db_to_gain, -6.0, 0.5011872336),
        (units.gain_to_db, 0.5011872336, -6.0),
    ],
)
def test_a_conversion_is_right_for_numbers_arrays_and_kernels(function, argument, expected):
    assert function(argument) == pytest.approx(expected, rel=1e-9)
    assert function(np.full(2, argument)) == pytest.approx([expected] * 2, rel=1e-9)
    assert function.dispatcher(argument) == pytest.approx(expected, rel=1e-9)


def test_latency_is_trimmed_across_blocks():
    blocks = np.split(np.arange(10), [2, 2, 7])
    assert [block.tolist() for block in latency.trim(blocks, 4)] == [[], [], [4, 5, 6], [7, 8, 9]]
