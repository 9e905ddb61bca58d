"""The heavy work on voices. It lies behind one C function, so that it is compiled once, for the
audio thread, the decoder thread and a crew alike. Each thread has a number, for its own tools."""

from numba import types

from ....base.jit import Record, address_of, kernel
from .intrinsics import call_with

START, RESTART, MAKE, DECODE = range(4)
SIGNATURE = types.void(*[types.int64] * 6)


@kernel
def call(state: Record, task: int, voice: int, thread: int) -> None:
    """For the voice at an address."""
    call_with(state.labour, (address_of(state), task, voice, thread, 0, 1))


@kernel
def decode(state: Record, end: int, share: int, shares: int, thread: int) -> None:
    call_with(state.labour, (address_of(state), DECODE, end, thread, share, shares))


@kernel
def is_share(voice: int, share: int, shares: int) -> bool:
    """A voice keeps to one share, and so to one core's cache."""
    return shares == 1 or voice % shares == share
