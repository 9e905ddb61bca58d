"""Damaged input is either read or refused with a VaparError.

`benchmarks/formats/fuzz.py` runs the same targets under a coverage-guided fuzzer.
"""

import gc
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.formats.fuzz_targets import FuzzTargets

TARGET_NAMES = "osc framing midi scale keyboard contour patch songs model tensors sound"
# These byte strings have a special meaning to at least one of the parsers.
TOKENS = [
    *(b"\0", b"\xff\xff\xff\xff", b"\n", b"-", b"1e999", b"nan", b"9999999999999999999999"),
    *(b"[", b"{}", b": ", b"&a ", b"*a", b",", b"/", b"\xc0", b'"'),
]
# An edit is an offset, the number of bytes to remove there, and the bytes to insert.
EDITS = st.tuples(
    st.integers(0, 2_500), st.integers(0, 6), st.binary(max_size=6) | st.sampled_from(TOKENS)
)


@pytest.fixture(scope="module")
def targets(tmp_path_factory):
    """Return the fuzz targets, working in a temporary folder."""
    return FuzzTargets(tmp_path_factory.mktemp("targets"))


@pytest.mark.parametrize("name", TARGET_NAMES.split())
def test_damaged_input_is_read_or_refused(targets, name):
    seeds = targets.seeds[name]
    outcomes = {targets.attempt(name, seed) for seed in seeds}

    @settings(max_examples=120, derandomize=True, deadline=None, database=None)
    @given(st.sampled_from(range(len(seeds))), st.lists(EDITS, min_size=1, max_size=3))
    def attempt(seed_index, edits):
        data = bytearray(seeds[seed_index])
        for offset, removed, inserted in edits:
            offset %= len(data) + 1
            data[offset : offset + removed] = inserted
        outcomes.add(targets.attempt(name, bytes(data)))

    attempt()
    assert outcomes == {True, False}


def test_a_refused_model_is_freed_at_once(targets):
    """An error that is kept in a local variable makes a cycle, which would hold its tensors."""
    gc.disable()
    tracemalloc.start()
    try:
        assert not any(targets.attempt("tensors", bytes([3, 1, 4, 0])) for _ in range(5))
        assert tracemalloc.get_traced_memory()[0] < 1e6
    finally:
        tracemalloc.stop()
        gc.enable()
