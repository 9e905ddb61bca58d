"""Damaged input is read or refused, and raises nothing else. benchmarks/fuzz.py digs deeper."""

import gc
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.fuzz_targets import FuzzTargets

NAMES = "osc framing midi scale keyboard contour patch songs model tensors sound"
WORDS = (
    b'\0|\xff\xff\xff\xff|\n|-|1e999|nan|9999999999999999999999|[|{}|: |&a |*a|,|/|\xc0|"'.split(
        b"|"
    )
)
EDITS = st.tuples(
    st.integers(0, 2_500), st.integers(0, 6), st.binary(max_size=6) | st.sampled_from(WORDS)
)


@pytest.fixture(scope="module")
def readers(tmp_path_factory):
    return FuzzTargets(tmp_path_factory.mktemp("readers"))


@pytest.mark.parametrize("name", NAMES.split())
def test_damaged_input_is_read_or_refused(readers, name):
    seeds = readers.seeds[name]
    outcomes = {readers.attempt(name, seed) for seed in seeds}

    @settings(max_examples=120, derandomize=True, deadline=None, database=None)
    @given(st.sampled_from(range(len(seeds))), st.lists(EDITS, min_size=1, max_size=3))
    def attempt(number, edits):
        data = bytearray(seeds[number])
        for at, removed, put in edits:
            at %= len(data) + 1
            data[at : at + removed] = put
        outcomes.add(readers.attempt(name, bytes(data)))

    attempt()
    assert outcomes == {True, False}


def test_a_refused_model_is_freed_at_once(readers):
    """An error that is kept in a local variable makes a cycle, which would hold its tensors."""
    gc.disable()
    tracemalloc.start()
    try:
        assert not any(readers.attempt("tensors", bytes([3, 1, 4, 0])) for _ in range(5))
        assert tracemalloc.get_traced_memory()[0] < 1e6
    finally:
        tracemalloc.stop()
        gc.enable()
