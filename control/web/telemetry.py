"""Snapshots of the running core for the panel, in types that JSON can hold.

The core's memory is read with no lock, so one snapshot may mix values of successive blocks.
"""

import weakref
from typing import Any

import numpy as np

from ...base.units import gain_to_db, midi_to_hz
from ...engine.command_queue import CommandQueue
from ...engine.core.kinds import registry
from ...engine.core.modulation import amp_envelope
from ...models.instrument.model import WALK_TIMBRE, Model
from ...models.tracking.resampler import HOP_S
from ...patches.patch import Patch
from ...voices import envelope_grid
from ..follower.follower import Follower

MAP_AXES = 8  # how many latent axes the panel's map offers
READING_STRIDE = 4  # The panel gets one in this many of the singer's readings.
_MAX_VOICES = 64
_HISTORY_S = 12
_FFT_SIZE = 2_048
_NOISE_BAND_DB = 20  # Noise is shown as its level in bands of 100 Hz.

# For each model, the directions of its walk's timbre components on the latent axes.
_walk_directions: weakref.WeakKeyDictionary[Model, np.ndarray] = weakref.WeakKeyDictionary()


def _rounded_list(values: np.ndarray, digits: int) -> Any:
    """Return an array as nested lists of rounded, finite numbers."""
    return np.nan_to_num(values.astype(float)).round(digits).tolist()


def latent_map(patch: Patch) -> dict[str, Any]:
    """Return the latent positions and the pitches of sample frames of a patch's training notes."""
    if patch.decaying_model and (notes := patch.decaying_model.recorded_notes) is not None:
        positions = _rounded_list(notes[:, 1 : 1 + MAP_AXES], 2)
        return {"positions": positions, "pitches": _rounded_list(notes[:, 0], 0)}
    if not (model := patch.model):
        tensors = patch.spectra.tensors if patch.spectra else {}
        keys = ("positions", "pitches")
        return {key: _rounded_list(tensors.get(f"samples.{key}", np.zeros(0)), 2) for key in keys}
    samples = model.samples
    positions = model.latents_to_position(samples.latents, samples.pitches)[:, :MAP_AXES]
    return {"positions": _rounded_list(positions, 2), "pitches": _rounded_list(samples.pitches, 0)}


def voices(
    commands: CommandQueue, part_index: int, patch: Patch, axes: list[int]
) -> dict[str, Any]:
    """Return a part's sounding notes, and the envelopes or the spectrum of the newest.

    Each note is a row of its serial number, key, gain and position on the two latent `axes`, which
    includes its walk. The newest note is last.
    """
    voice_end = int(commands.state.voice_end)
    all_voices = np.asarray(commands.state.voices)[:voice_end]
    indices = np.flatnonzero(
        (all_voices["part"] == part_index) & (all_voices["envelope"]["stage"] != amp_envelope.OFF)
    )
    if not len(indices := indices[np.argsort(all_voices["serial"][indices])][-_MAX_VOICES:]):
        return {"notes": []}
    columns = (
        all_voices["serial"][indices],
        all_voices["pitch"]["key"][indices],
        all_voices["envelope"]["gain"][indices],
    )
    jobs = np.asarray(commands.state.jobs)["spectral" if patch.spectra else "learned"][:voice_end]
    players = all_voices["player"]
    # A sustained model may have decaying articulations, so each voice has its own kind.
    decays = players["playing"]["kind"][indices] == registry.DECAYING
    if patch.model:
        positions = _walking_positions(patch.model, jobs, indices, axes)
    elif patch.spectra:
        positions = jobs["decoder_input"]["position"][indices][:, axes]
    else:
        positions = all_voices["values"]["latent"][indices][:, axes]
    struck_positions = players["states"]["decaying"]["request"]["position"][indices][:, axes]
    positions = np.where(decays[:, None], struck_positions, positions)
    notes = _rounded_list(np.column_stack([*columns, positions]), 2)
    if decays[-1] or not patch.model:
        output = int(all_voices["output_pair"][indices[-1]])
        return {"notes": notes, **_output_spectrum(commands, output)}
    newest = all_voices[indices[-1]]
    envelopes = newest["player"]["states"]["learned"]["envelopes"].reshape(2, -1)
    tone_db, noise_db = gain_to_db(envelopes.clip(1e-7))
    noise_offset_db = _NOISE_BAND_DB + newest["values"]["noise_db"]
    return {
        "notes": notes,
        "hz": round(float(midi_to_hz(newest["pitch"]["sounding"])), 1),
        "tone_db": _rounded_list(tone_db, 1),
        "noise_db": _rounded_list(noise_db + noise_offset_db, 1),
    }


def _walking_positions(
    model: Model, jobs: np.ndarray, indices: np.ndarray, axes: list[int]
) -> np.ndarray:
    """Return the positions (voices, axes) of some sustained voices, with their walks."""
    decoder_inputs = jobs["decoder_input"][indices]
    if model not in _walk_directions:
        _walk_directions[model] = model.walk.latents[WALK_TIMBRE:] @ model.latents_to_axes
    registers = np.rint(model.register_of(np.nan_to_num(decoder_inputs["pitch"]))).astype(int)
    walk_scales = (
        decoder_inputs["walk_gains"][:, WALK_TIMBRE] * model.walk.sizes[registers, WALK_TIMBRE]
    )
    walk_states = jobs["walks"]["states"]["current"][indices, 0, WALK_TIMBRE:]
    walk_offsets = np.einsum(
        "v,vc,ca->va", walk_scales, walk_states, _walk_directions[model][:, axes]
    )
    return decoder_inputs["position"][:, axes] + walk_offsets


def _output_spectrum(commands: CommandQueue, output: int) -> dict[str, Any]:
    """Return the spectrum that an output has just played, for a voice kind with no envelopes.

    It has each band's peak on the envelope grid, in dB relative to the highest. The result is empty
    while the output's buffer does not hold a whole window.
    """
    tone = commands.state.outputs[output].tone
    if not _FFT_SIZE <= (end := commands.frame - int(tone.origin)) <= len(tone.left):
        return {}
    sound = tone.left[end - _FFT_SIZE : end] + tone.right[end - _FFT_SIZE : end]
    amplitudes = np.abs(np.fft.rfft(sound * np.blackman(_FFT_SIZE))) + 1e-9
    band_edges = (
        (envelope_grid.POINTS_HZ - envelope_grid.WIDTHS_HZ / 2) * _FFT_SIZE / commands.rate_hz
    )
    peaks = np.maximum.reduceat(amplitudes, np.rint(band_edges).astype(int).clip(0, _FFT_SIZE // 2))
    return {"spectrum_db": _rounded_list(gain_to_db(peaks / peaks.max()), 1)}


def singing(follower: Follower, start: int) -> tuple[dict[str, Any], int]:
    """Return the singer's state with the readings since `start`, and the next call's `start`.

    Each row has the singer's pitch, and then the pitch of each of the accompanist's lines.
    """
    end = follower.row_count // READING_STRIDE * READING_STRIDE
    rows = follower.history_rows(max(start, end - round(_HISTORY_S / HOP_S)), end)[::READING_STRIDE]
    return {
        "rows": _rounded_list(np.column_stack([rows["reading"]["pitch"], rows["line_pitches"]]), 2),
        "row_s": READING_STRIDE * HOP_S,
        "level_db": round(follower.level_and_pitch()[0], 1),
        "tonic": follower.tonic,
        "scale": follower.scale,
        "degrees": follower.degrees,
        "lost": follower.input_lost,
    }, end
