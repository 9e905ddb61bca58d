"""A part's autoencoder effect, on its notes and on the microphone. It sleeps without them."""

import numpy as np

from ....base.jit import Floats, Record, array, kernel, record_at
from ....base.units import TICK
from ....models.spectral import anne
from ....models.spectral.model import ANNE_LATENTS
from ....voices import noise
from ....voices.dsp import stft
from ..modulation import part_params
from . import bus, mute_ramp, reverb_send

_RING = stft.MAX_SIZE


class Effect(Record, cache_aligned=True):
    input: bus.Mix
    heard: Floats = array(np.float32, 2, _RING)  # rings, by the engine's frame count
    made: Floats = array(np.float32, 2, _RING)
    bus: noise.NoiseBus
    hisses: int  # whether the bus has a voice for its coming frame
    has_input: int
    ringing: int  # frames
    output: int
    microphone: float
    gain: float
    send: float
    shutter: mute_ramp.Shutter


_network_at = record_at(anne.EffectNetwork)


@kernel
def tick(state: Record, number: int) -> None:
    """Its sound comes out one frame of the transform after it went in."""
    effect, part, size = (
        state.effects[number],
        state.parts[number],
        state.effect_scratch.stft.length,
    )
    microphone = part.values.effect_microphone * (part.loaded[part_params.EFFECT] != 0)
    microphone *= (
        part_params.amplitude(part.values.gain_db)
        * (part.values.volume**2)
        * state.input_ring.is_open
    )
    if mute_ramp.step(effect.shutter, state.tick_s):
        _sleep(effect)
    if effect.has_input or microphone:
        if not effect.ringing:
            effect.output = (round(part.values.output) - 1) % state.pairs
        effect.ringing, effect.has_input = 2 * size + bus.MAX_AHEAD_FRAMES, False
    if effect.ringing:
        _hear(state, effect, microphone)
        if (state.frame // TICK + number) % (size // stft.OVERLAP // TICK) == 0:  # parts take turns
            _transform(state, effect, part)
        _sound(state, effect, part.values)
        bus.advance(effect.input, state.frame)
        if effect.ringing <= TICK:
            _sleep(effect)
        effect.ringing = max(effect.ringing - TICK, 0)
    if not effect.ringing:
        effect.input.origin = state.frame


@kernel
def _sleep(effect: Record) -> None:
    if effect.ringing or effect.has_input:
        for n in range(len(effect.input.left)):
            effect.input.left[n] = effect.input.right[n] = 0
        for n in range(_RING):
            effect.heard[0, n] = effect.heard[1, n] = effect.made[0, n] = effect.made[1, n] = 0
    effect.ringing, effect.has_input, effect.microphone = 0, False, 0.0


@kernel
def _hear(state: Record, effect: Record, microphone: float) -> None:
    """The tick that has just ended."""
    first, place = state.frame - TICK - effect.input.origin, (state.frame - TICK) % _RING
    for n in range(TICK if first >= 0 else 0):
        gain = effect.microphone + (microphone - effect.microphone) * (n + 1) / TICK
        effect.heard[0, place + n] = effect.input.left[first + n] + gain * state.input_ring.tick[n]
        effect.heard[1, place + n] = effect.input.right[first + n] + gain * state.input_ring.tick[n]
    effect.microphone = microphone


@kernel
def _turn_knobs(bench: Record, values: Record) -> None:
    knob, preset = 0, round(values.effect_preset)
    for latent in range(ANNE_LATENTS):
        if knob < anne.KNOBS - 1:
            own = values.effect_splits[knob]
            knob += latent >= (anne.SPLITS[preset, knob] if preset < len(anne.SPLITS) else own)
        bench.latent_gains[latent] = values.effect_knobs[knob]


@kernel
def _transform(state: Record, effect: Record, part: Record) -> None:
    frame, address = state.effect_scratch.stft, part.loaded[part_params.EFFECT]
    stft.analyse(frame, effect.heard[0], effect.heard[1], state.frame)
    if address and part.values.effect_wet:
        _turn_knobs(state.effect_scratch, part.values)
        anne.transform(_network_at(address), state.effect_scratch, part.values.effect_wet)
    stft.synthesise(frame)
    for n in range(frame.length):
        place = np.uint64(state.frame + n) % np.uint64(_RING)
        effect.made[0, place] += frame.left[n]
        effect.made[1, place] += frame.right[n]


@kernel
def _sound(state: Record, effect: Record, values: Record) -> None:
    out, place, gain = (
        state.outputs[effect.output],
        state.frame % _RING,
        mute_ramp.gain(effect.shutter),
    )
    _add(effect, place, out.tone, state.frame, effect.gain, gain)
    if effect.send or values.reverb:
        _add(effect, place, out.room.send, state.frame, effect.send, gain * values.reverb)
        reverb_send.wake(out.room, values.reverb_s)
    effect.gain, effect.send = gain, gain * values.reverb
    for n in range(TICK):
        effect.made[0, place + n] = effect.made[1, place + n] = 0


@kernel
def _add(effect: Record, place: int, to: Record, frame: int, was: float, now: float) -> None:
    bus.add_tick(to.left, frame - to.origin, effect.made[0, place:], was, now)
    bus.add_tick(to.right, frame - to.origin, effect.made[1, place:], was, now)


@kernel
def make_noise(effect: Record, frame: int) -> None:
    if effect.hisses:
        noise.render(effect.bus)
        bus.add_noise(effect.input, frame, effect.bus, 1.0)
    effect.hisses = False
