"""The kind and the model that a voice plays, and the cross-fade when a patch changes its kind.

The old kind fades out as it last sounded, with no more decoding and none of the new settings.
"""

from ....base.jit import Record, kernel
from ....base.units import TICK
from ....voices.dsp.rng import Rng
from ..modulation.note import Note
from . import registry
from .interface import RenderedTick
from .registry import Scratch, States

_CROSSFADE_S = 0.025


class Instrument(Record):
    """A voice kind, and the address of its packed model or 0."""

    kind: int
    model: int


class Player(Record, cache_aligned=True):
    """All that one voice knows of the kinds."""

    latched: Instrument  # what the voice should play
    playing: Instrument  # It differs from `latched` only until a cross-fade can begin.
    fading: Instrument  # It sounds while `fading_weight` is above 0.
    fading_weight: float
    states: States


@kernel
def latch(player: Player, kind: int, model: int) -> None:
    """Choose what the voice plays. Another model of the same kind takes over at the next job.

    Audio thread.
    """
    player.latched.kind, player.latched.model = kind, model
    if player.playing.kind == kind:
        player.playing.model = model


@kernel
def uses_model(player: Player, model: int) -> bool:
    """Return whether the voice plays the model at an address, or is about to. Audio thread."""
    is_fading = player.fading_weight > 0 and player.fading.model == model
    return is_fading or model in (player.playing.model, player.latched.model)


@kernel
def needs_change(player: Player) -> bool:
    """Return whether the voice should now begin a cross-fade to its latched kind. Audio thread."""
    return not player.fading_weight and player.playing.kind != player.latched.kind


@kernel
def start(player: Player, note: Note, is_change: bool, random: Rng, scratch: Scratch) -> None:
    """Start the latched kind, with a cross-fade from the last one if `is_change`. Audio thread."""
    player.fading = player.playing
    player.playing = player.latched
    player.fading_weight = 1.0 if is_change else 0.0
    note.envelope.is_struck, note.envelope.ring_gain = False, 1.0
    registry.start(player.playing.kind, player.states, note, player.playing.model, random, scratch)


@kernel
def weight(player: Player, is_fading: bool) -> float:
    """Return the cross-fade's gain, from 0 to 1, on the fading or the playing kind. Any thread."""
    return player.fading_weight if is_fading else 1 - player.fading_weight


@kernel
def wants_jobs(player: Player) -> bool:
    """Return whether the voice should ask for decoding jobs. Audio thread."""
    return player.playing.kind == player.latched.kind and registry.has_jobs(player.playing.kind)


@kernel
def render(player: Player, note: Note, gain: float, scratch: Scratch, out: RenderedTick) -> bool:
    """Render one tick that ramps to the RMS level `gain`. Any render thread.

    Return False once the note has decayed to silence.
    """
    is_changing, is_audible = player.fading_weight > 0, False
    player.fading_weight = max(player.fading_weight - TICK / note.rate_hz / _CROSSFADE_S, 0.0)
    for turn in range(2 if is_changing else 1):
        instrument, tick = (player.fading, scratch.fading_tick) if turn else (player.playing, out)
        note.gain = gain * weight(player, turn == 1)
        note.follows_patch, tick.has_delay_send = instrument.kind == player.latched.kind, False
        kind, model = instrument.kind, instrument.model
        is_audible |= registry.render(kind, player.states, note, model, scratch, tick)
    if is_changing:
        _add(scratch.fading_tick, out)
    return is_audible


@kernel
def _add(tick: RenderedTick, out: RenderedTick) -> None:
    """Add one rendered tick to another."""
    for n in range(TICK):
        out.tone[n] += tick.tone[n]
    if tick.has_delay_send:
        for n in range(TICK):
            out.delay_send[n] = tick.delay_send[n] + (
                out.delay_send[n] if out.has_delay_send else 0
            )
        out.has_delay_send = True
