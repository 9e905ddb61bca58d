"""Mixing a voice into the buses: its output pair, reverb, delay and insert effect.

Any render thread may add a voice to its own submix. The rest runs on the audio thread.
"""

import math

from ....base.jit import Floats, kernel
from ....base.units import TICK, db_to_gain
from ..kinds import crossfade, registry, sanity
from ..mixer import bus, delay, reverb_send, submix
from ..mixer.bus import Bus
from ..mixer.output import NoiseMix
from ..mixer.submix import Submix
from ..modulation import part_params
from . import faults, gains
from .state import Voice, VoiceState

_REROUTING_S = 0.08  # A voice moves into or out of an insert effect in this time.


@kernel
def mix_tick(state: VoiceState, voice: Voice) -> bool:
    """Add the tick that the voice rendered to the buses, from the voice's `next_frame` on.

    If any of its gains is NaN or infinite, add nothing and return False.
    """
    part, values, output = state.parts[voice.part], voice.values, state.outputs[voice.output_pair]
    next_gains, wet = _next_gains(voice), voice.effect_mix
    if not _are_gains_sane(voice, next_gains):
        return False
    if voice.tick.has_delay_send:
        _send_to_delay(state, voice)
    change = state.tick_s / _REROUTING_S * (1 if part.loaded[part_params.EFFECT] else -1)
    voice.effect_mix = next_wet = min(max(wet + change, 0.0), 1.0)
    if wet or next_wet:
        _add_to_bus(voice, state.effects[voice.part].input, next_gains, wet, next_wet)
        state.effects[voice.part].has_input = True
    _add_to_bus(voice, output.tone, next_gains, 1 - wet, 1 - next_wet)
    if voice.reverb_send or values.reverb:
        send, next_send = voice.reverb_send * (1 - wet), values.reverb * (1 - next_wet)
        _add_to_bus(voice, output.reverb.send, next_gains, send, next_send)
        reverb_send.wake(output.reverb, values.reverb_s)
    _advance(voice, next_gains)
    return True


@kernel
def submix_tick(voice: Voice, to: Submix) -> bool:
    """Do as `mix_tick`, for a voice that goes only to its output and to the reverb."""
    next_gains, first = _next_gains(voice), voice.next_frame - to.origin
    if not _are_gains_sane(voice, next_gains):
        return False
    to.first, to.end = min(to.first, first), max(to.end, first + TICK)
    left, right = to.channels[submix.LEFT], to.channels[submix.RIGHT]
    _add_to_channels(voice, left, right, first, next_gains, 1.0, 1.0)
    send, next_send = voice.reverb_send, voice.values.reverb
    if send or next_send:
        left, right = to.channels[submix.SEND_LEFT], to.channels[submix.SEND_RIGHT]
        _add_to_channels(voice, left, right, first, next_gains, send, next_send)
        to.reverb_decay_s = max(to.reverb_decay_s, voice.values.reverb_s)
    _advance(voice, next_gains)
    return True


@kernel
def is_noise_due(state: VoiceState) -> bool:
    """Return whether a window of noise begins on the present frame. A hop is a power of two."""
    return state.frame & (state.outputs[0].noise_spectrum.hop - 1) == 0


@kernel
def mix_noise(state: VoiceState, voice: Voice) -> None:
    """Add the voice's noise envelope to the spectra from which the coming window is rendered."""
    player, effect, wet = voice.player, state.effects[voice.part], voice.effect_mix
    for turn in range(2 if player.fading_weight else 1):
        kind = player.fading.kind if turn else player.playing.kind
        gain = _noise_gain(voice, kind) * crossfade.weight(player, turn == 1)
        is_sane = _add_noise(
            voice, kind, (1 - wet) * gain, state.outputs[voice.output_pair].noise_mix
        )
        if is_sane and wet and gain:
            left, right = wet * gain * voice.left_gain, wet * gain * voice.right_gain
            is_sane = registry.add_noise(
                kind, player.states, effect.noise_spectrum.sums, left, right
            )
            effect.has_noise = True
        if not is_sane:
            faults.end_faulty_voice(state, voice)
            return


@kernel
def submix_noise(voice: Voice, to: Submix) -> bool:
    """Do as `mix_noise`, for a voice of one kind with no effect. Return False if it is faulty."""
    kind = voice.player.playing.kind
    return _add_noise(voice, kind, _noise_gain(voice, kind), to.noise)


@kernel
def _noise_gain(voice: Voice, kind: int) -> float:
    """Return the gain on a kind's noise, before the voice's pan."""
    gain = voice.velocity_gain * voice.envelope.gain if registry.has_noise(kind) else 0.0
    return gain * db_to_gain(voice.values.noise_db) if voice.values.noise_db else gain


@kernel
def _add_noise(voice: Voice, kind: int, gain: float, to: NoiseMix) -> bool:
    """Add a kind's noise to an output's, at the voice's pan. Return False if it is faulty."""
    if not gain:
        return True
    left, right = gain * voice.left_gain, gain * voice.right_gain
    if not sanity.is_sane(gain + _sum_of_gains(voice)):
        return False
    if not registry.add_noise(kind, voice.player.states, to.sums, left, right):
        return False
    power = (left**2 + right**2) * voice.envelope.ring_gain**2
    to.power += power
    to.send_power += power * voice.reverb_send**2
    return True


@kernel
def _next_gains(voice: Voice) -> tuple[float, float]:
    """Return the left and right gains for the end of the tick."""
    return gains.channel_gains(voice) if voice.has_changed else (voice.left_gain, voice.right_gain)


@kernel
def _are_gains_sane(voice: Voice, next_gains: tuple[float, float]) -> bool:
    """Return whether none of the gains at either end of the tick is NaN or infinite."""
    next_sum = next_gains[0] + next_gains[1] + voice.values.reverb
    return sanity.is_sane(_sum_of_gains(voice) + next_sum)


@kernel
def _advance(voice: Voice, next_gains: tuple[float, float]) -> None:
    """Move a voice on past the tick that has been mixed."""
    (voice.left_gain, voice.right_gain), voice.reverb_send = next_gains, voice.values.reverb
    voice.next_frame += TICK


@kernel
def _sum_of_gains(voice: Voice) -> float:
    """Return the sum of the voice's gains at the end of its last tick. It is NaN if any is."""
    sends = voice.reverb_send + voice.delay_send + voice.effect_mix
    return voice.left_gain + voice.right_gain + sends


@kernel
def _send_to_delay(state: VoiceState, voice: Voice) -> None:
    """Add the voice's delay send to its part's delay, at the voice's level and with no pan."""
    gain, next_gain = voice.delay_send, math.sqrt(voice.left_gain**2 + voice.right_gain**2)
    line, tick = state.delays[voice.part], voice.tick.delay_send
    delay.send(line, voice.next_frame, tick, gain, next_gain, voice.output_pair)
    voice.delay_send = next_gain


@kernel
def _add_to_bus(
    voice: Voice, to: Bus, next_gains: tuple[float, float], send: float, next_send: float
) -> None:
    """Add the voice's tone to a bus, as its gains and its send ramp to their next values."""
    first = voice.next_frame - to.origin
    _add_to_channels(voice, to.left, to.right, first, next_gains, send, next_send)


@kernel
def _add_to_channels(
    voice: Voice,
    left: Floats,
    right: Floats,
    first: int,
    next_gains: tuple[float, float],
    send: float,
    next_send: float,
) -> None:
    """Do as `_add_to_bus` for two channels, from the index `first` on."""
    tone = voice.tick.tone
    bus.add_tick(left, first, tone, send * voice.left_gain, next_send * next_gains[0])
    bus.add_tick(right, first, tone, send * voice.right_gain, next_send * next_gains[1])
