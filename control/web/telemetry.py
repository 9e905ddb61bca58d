"""Pictures of the running core, as JSON. They are read with no lock, and may be a little torn."""

import weakref
from typing import Any

import numpy as np

from ...engine.command_queue import CommandQueue
from ...engine.core.modulation import amp_envelope
from ...models.instrument.model import WALK_TIMBRE, Model
from ...models.tracking.resampler import HOP_S
from ...patches.patch import Patch
from ...voices import envelope_grid
from ..follower.follower import Follower

MAP_AXES = 8
STRIDE = 4  # of the singer's readings
_MOST_VOICES = 64
_HISTORY_S = 12
_SPECTRUM = 2_048
_NOISE_BAND_DB = 20  # noise is shown in bands of 100 Hz

_walks: weakref.WeakKeyDictionary[Model, np.ndarray] = weakref.WeakKeyDictionary()


def _listed(values: np.ndarray, digits: int) -> Any:
    return np.nan_to_num(values.astype(float)).round(digits).tolist()


def space(patch: Patch) -> dict[str, Any]:
    """Where frames of the training notes lie on the strongest axes."""
    if not (model := patch.model):
        tensors = patch.spectra.tensors if patch.spectra else {}
        keys = ("positions", "pitches")
        return {key: _listed(tensors.get(f"samples.{key}", np.zeros(0)), 2) for key in keys}
    positions = model.latents_to_position(model.samples.latents, model.samples.pitches)[
        :, :MAP_AXES
    ]
    return {"positions": _listed(positions, 2), "pitches": _listed(model.samples.pitches, 0)}


def voices(link: CommandQueue, part: int, patch: Patch, axes: list[int]) -> dict[str, Any]:
    """A part's notes, newest last, as rows of serial, key, level and place; and its envelopes."""
    slots = int(link.state["slots"])
    every = np.asarray(link.state["voices"])[:slots]
    own = np.flatnonzero((every["part"] == part) & (every["level"]["stage"] != amp_envelope.OFF))
    if not len(own := own[np.argsort(every["serial"][own])][-_MOST_VOICES:]):
        return {"notes": []}
    facts = every["serial"][own], every["pitch"]["key"][own], every["level"]["gain"][own]
    jobs = np.asarray(link.state["jobs"]["of_voice"])[:slots]
    moments = jobs["moment"][own]
    if not (model := patch.model):
        places = moments["position"] if patch.spectra else every["values"]["latent"][own]
        notes = _listed(np.column_stack([*facts, places[:, axes]]), 2)
        return {"notes": notes, **_spectrum(link, int(every["output"][own[-1]]))}
    if model not in _walks:
        _walks[model] = model.walk.latents[WALK_TIMBRE:] @ model.latents_to_axes
    registers = np.rint(model.register_of(np.nan_to_num(moments["pitch"]))).astype(int)
    distances = moments["walk_gains"][:, WALK_TIMBRE] * model.walk.sizes[registers, WALK_TIMBRE]
    walked = jobs["walks"]["walkers"]["current"][own, 0, WALK_TIMBRE:]
    moved = np.einsum("v,vc,ca->va", distances, walked, _walks[model][:, axes])
    newest = every[own[-1]]
    tone_db, noise_db = 20 * np.log10(newest["learned"]["envelopes"].reshape(2, -1).clip(1e-7))
    extra_db = _NOISE_BAND_DB + newest["values"]["noise_db"]
    return {
        "notes": _listed(np.column_stack([*facts, moments["position"][:, axes] + moved]), 2),
        "hz": round(float(envelope_grid.midi_to_hz(newest["pitch"]["sounding"])), 1),
        "tone_db": _listed(tone_db, 1),
        "noise_db": _listed(noise_db + extra_db, 1),
    }


def _spectrum(link: CommandQueue, output: int) -> dict[str, Any]:
    """Of what an output has just played, for a voice kind that has no envelopes."""
    tone = link.state["outputs"][output]["tone"]
    if not _SPECTRUM <= (end := link.frame - int(tone["origin"])) <= len(tone["left"]):
        return {}
    sound = tone["left"][end - _SPECTRUM : end] + tone["right"][end - _SPECTRUM : end]
    amplitudes = np.abs(np.fft.rfft(sound * np.blackman(_SPECTRUM))) + 1e-9
    edges = (envelope_grid.POINTS_HZ - envelope_grid.WIDTHS_HZ / 2) * _SPECTRUM / link.rate_hz
    peaks = np.maximum.reduceat(amplitudes, np.rint(edges).astype(int).clip(0, _SPECTRUM // 2))
    return {"spectrum_db": _listed(20 * np.log10(peaks / peaks.max()), 1)}


def singing(follower: Follower, first: int) -> tuple[dict[str, Any], int]:
    """Rows of the singer's pitch and the accompanist's lines since `first`, and where they end."""
    end = follower.row_count // STRIDE * STRIDE
    rows = follower.history_rows(max(first, end - round(_HISTORY_S / HOP_S)), end)[::STRIDE]
    return {
        "rows": _listed(np.column_stack([rows["reading"]["pitch"], rows["line_pitches"]]), 2),
        "row_s": STRIDE * HOP_S,
        "level_db": round(follower.level_and_pitch()[0], 1),
        "tonic": follower.tonic,
        "scale": follower.scale,
        "degrees": follower.degrees,
        "lost": follower.input_lost,
    }, end
