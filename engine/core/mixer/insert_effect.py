"""A part's autoencoder effect, on its notes and on the microphone. Audio thread.

Its output lags its input by one window of the transform. It sleeps while it has no input.
"""

import numpy as np

from ....base.jit import Floats, Record, array, kernel, record_at
from ....base.units import TICK, db_to_gain
from ....models.spectral import anne
from ....models.spectral.anne import EffectScratch
from ....models.spectral.model import ANNE_LATENTS
from ....voices import noise
from ....voices.dsp import stft
from ....voices.noise import NoiseBus
from ..modulation import part_params
from ..modulation.param_values import ParamValues
from ..modulation.part_params import Part
from . import bus, master, mute_ramp, reverb_send
from .bus import Bus
from .mute_ramp import MuteRamp
from .state import MixerState

_RING_SIZE = stft.MAX_SIZE


class InsertEffect(Record, cache_aligned=True):
    """The effect's buffers. The part's voices mix into `input` in place of the output."""

    input: Bus
    # These stereo rings are indexed by the engine's frame.
    input_ring: Floats = array(np.float32, 2, _RING_SIZE)  # the notes and the microphone together
    output_ring: Floats = array(np.float32, 2, _RING_SIZE)
    noise_spectrum: NoiseBus  # the voices' summed noise, for the coming window
    has_noise: bool  # whether any voice has added to that
    has_input: bool  # whether any voice has mixed in since the last tick
    tail_frames: int  # how long the effect has left to run; 0 while it sleeps
    output_pair: int
    # These are the gains at the end of the last tick.
    microphone_gain: float
    gain: float
    reverb_send: float
    mute: MuteRamp


_network_at = record_at(anne.EffectNetwork)


@kernel
def tick(state: MixerState, effect: InsertEffect, part_index: int, scratch: EffectScratch) -> None:
    """Take in the tick that has just ended, and add the next tick of the effect to the output."""
    part, size = state.parts[part_index], scratch.stft.length
    microphone_gain = part.values.effect_microphone * (part.loaded[part_params.EFFECT] != 0)
    if microphone_gain:
        part_gain = db_to_gain(part.values.gain_db) * part.values.volume**2
        microphone_gain *= part_gain * state.input_ring.is_open
    if mute_ramp.step(effect.mute, state.tick_s):
        _clear(effect)
    if effect.has_input or microphone_gain:
        if not effect.tail_frames:
            effect.output_pair = master.pair_of(state, part.values)
        effect.tail_frames, effect.has_input = 2 * size + bus.MAX_AHEAD_FRAMES, False
    if effect.tail_frames:
        _read_input(state, effect, microphone_gain)
        # The parts transform on different ticks, which spreads the load.
        if (state.frame // TICK + part_index) % (size // stft.OVERLAP // TICK) == 0:
            _transform(effect, part, state.frame, scratch)
        _mix(state, effect, part.values)
        bus.advance(effect.input, state.frame)
        if effect.tail_frames <= TICK:
            _clear(effect)
        effect.tail_frames = max(effect.tail_frames - TICK, 0)
    if not effect.tail_frames:
        effect.input.origin = state.frame


@kernel
def render_noise(effect: InsertEffect, frame: int) -> None:
    """Render one window of the voices' noise into the effect's input."""
    if effect.has_noise:
        noise.render(effect.noise_spectrum)
        bus.add_noise(effect.input, frame, effect.noise_spectrum, 1.0)
    effect.has_noise = False


@kernel
def _clear(effect: InsertEffect) -> None:
    """Empty the buffers, and put the effect to sleep."""
    if effect.tail_frames or effect.has_input:
        for n in range(len(effect.input.left)):
            effect.input.left[n] = effect.input.right[n] = 0
        for n in range(_RING_SIZE):
            effect.input_ring[0, n] = effect.input_ring[1, n] = 0
            effect.output_ring[0, n] = effect.output_ring[1, n] = 0
    effect.tail_frames, effect.has_input, effect.microphone_gain = 0, False, 0.0


@kernel
def _read_input(state: MixerState, effect: InsertEffect, microphone_gain: float) -> None:
    """Copy the tick that has just ended into the input ring, with the microphone added."""
    first, index = state.frame - TICK - effect.input.origin, (state.frame - TICK) % _RING_SIZE
    microphone = state.input_ring.tick
    for n in range(TICK if first >= 0 else 0):
        gain = effect.microphone_gain + (microphone_gain - effect.microphone_gain) * (n + 1) / TICK
        effect.input_ring[0, index + n] = effect.input.left[first + n] + gain * microphone[n]
        effect.input_ring[1, index + n] = effect.input.right[first + n] + gain * microphone[n]
    effect.microphone_gain = microphone_gain


@kernel
def _set_latent_gains(scratch: EffectScratch, values: ParamValues) -> None:
    """Give each latent the value of the knob whose group it is in."""
    knob, preset = 0, round(values.effect_preset)
    for latent in range(ANNE_LATENTS):
        if knob < anne.KNOBS - 1:
            custom = values.effect_splits[knob]
            knob += latent >= (
                anne.PRESET_SPLITS[preset, knob] if preset < len(anne.PRESET_SPLITS) else custom
            )
        scratch.latent_gains[latent] = values.effect_knobs[knob]


@kernel
def _transform(effect: InsertEffect, part: Part, frame: int, scratch: EffectScratch) -> None:
    """Put the window that ends at `frame` through the network, and overlap-add it from there on."""
    window, address = scratch.stft, part.loaded[part_params.EFFECT]
    stft.analyse(window, effect.input_ring[0], effect.input_ring[1], frame)
    if address and part.values.effect_wet:
        _set_latent_gains(scratch, part.values)
        anne.transform(_network_at(address), scratch, part.values.effect_wet)
    stft.synthesise(window)
    for n in range(window.length):
        index = np.uint64(frame + n) % np.uint64(_RING_SIZE)
        effect.output_ring[0, index] += window.left[n]
        effect.output_ring[1, index] += window.right[n]


@kernel
def _mix(state: MixerState, effect: InsertEffect, values: ParamValues) -> None:
    """Move the next tick of the output ring to the output pair and its reverb."""
    output, gain = state.outputs[effect.output_pair], mute_ramp.gain(effect.mute)
    _add_to_bus(effect, output.tone, state.frame, effect.gain, gain)
    send = gain * values.reverb
    if effect.reverb_send or values.reverb:
        _add_to_bus(effect, output.reverb.send, state.frame, effect.reverb_send, send)
        reverb_send.wake(output.reverb, values.reverb_s)
    effect.gain, effect.reverb_send = gain, send
    index = state.frame % _RING_SIZE
    for n in range(TICK):
        effect.output_ring[0, index + n] = effect.output_ring[1, index + n] = 0


@kernel
def _add_to_bus(effect: InsertEffect, to: Bus, frame: int, gain: float, next_gain: float) -> None:
    """Add the output ring's tick at `frame` to a bus, under a ramp."""
    index = frame % _RING_SIZE
    bus.add_tick(to.left, frame - to.origin, effect.output_ring[0, index:], gain, next_gain)
    bus.add_tick(to.right, frame - to.origin, effect.output_ring[1, index:], gain, next_gain)
