"""Mixing a voice into the buses: its output pair, reverb, delay and insert effect. Audio thread."""

import math

from ....base.jit import kernel
from ....base.units import db_to_gain
from ..kinds import crossfade, registry, sanity
from ..mixer import bus, delay, reverb_send
from ..mixer.bus import Bus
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
    next_gains, wet = (voice.left_gain, voice.right_gain), voice.effect_mix
    if voice.has_changed:
        next_gains = gains.channel_gains(voice)
    if not sanity.is_sane(_sum_of_gains(voice) + next_gains[0] + next_gains[1] + values.reverb):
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
    (voice.left_gain, voice.right_gain), voice.reverb_send = next_gains, values.reverb
    return True


@kernel
def mix_noise(state: VoiceState, voice: Voice) -> None:
    """Add the voice's noise envelope to the spectra from which the coming window is rendered."""
    player = voice.player
    for turn in range(2 if player.fading_weight else 1):
        kind = player.fading.kind if turn else player.playing.kind
        gain = voice.velocity_gain * voice.envelope.gain * crossfade.weight(player, turn == 1)
        if gain and registry.has_noise(kind):
            gain *= db_to_gain(voice.values.noise_db) if voice.values.noise_db else 1.0
            is_sane = sanity.is_sane(gain + _sum_of_gains(voice))
            if not (is_sane and _mix_noise_of_kind(state, voice, kind, gain)):
                faults.end_faulty_voice(state, voice)
                return


@kernel
def _mix_noise_of_kind(state: VoiceState, voice: Voice, kind: int, gain: float) -> bool:
    """Divide a kind's noise between the insert effect and the output. Return False if faulty."""
    output, effect = state.outputs[voice.output_pair], state.effects[voice.part]
    left, right, wet = gain * voice.left_gain, gain * voice.right_gain, voice.effect_mix
    states = voice.player.states
    if wet:
        if not registry.add_noise(kind, states, effect.noise_spectrum, wet * left, wet * right):
            return False
        left, right, effect.has_noise = (1 - wet) * left, (1 - wet) * right, True
    if not registry.add_noise(kind, states, output.noise_spectrum, left, right):
        return False
    power = (left**2 + right**2) * voice.envelope.ring_gain**2
    output.noise_power += power
    output.noise_send_power += power * voice.reverb_send**2
    return True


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
    first, tone = voice.next_frame - to.origin, voice.tick.tone
    bus.add_tick(to.left, first, tone, send * voice.left_gain, next_send * next_gains[0])
    bus.add_tick(to.right, first, tone, send * voice.right_gain, next_send * next_gains[1])
