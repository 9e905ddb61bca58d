"""Training examples: the tracker's features of a scene, with the true pitch at each hop."""

from typing import NamedTuple

import numpy as np

from ....base.jit import Floats, new_record, offline_kernel
from .. import features, front_end, resampler
from ..features import CANDIDATE_FEATURES, FRAME_FEATURES, Features
from ..front_end import FrontEnd
from ..nccf import CANDIDATES
from ..resampler import HOP, RATE_HZ
from . import scenes
from .recordings import Library
from .sources import SAMPLES_PER_MS

# The target is the pitch of this long ago. A longer delay gives more accuracy, and more latency.
TARGET_DELAY_MS = 12
SCENE_HOPS = scenes.SCENE_SAMPLES // HOP


class Examples(NamedTuple):
    """The network's inputs and targets, with a row for each hop. Pitches are MIDI numbers."""

    candidate_features: Floats  # (hops, CANDIDATES, CANDIDATE_FEATURES)
    frame_features: Floats  # (hops, FRAME_FEATURES)
    candidate_pitches: Floats  # (hops, CANDIDATES)
    target_pitch: Floats  # (hops,), with 0 where nobody sings


def from_random_scene(seed: tuple[int, int], library: Library) -> Examples:
    """Return the SCENE_HOPS examples of the scene that this seed gives."""
    rng = np.random.default_rng(seed)
    scene = scenes.random_scene(rng, library)
    hop_ends_ms = np.arange(1, SCENE_HOPS + 1) * (HOP // SAMPLES_PER_MS)
    target_times_ms = np.maximum(hop_ends_ms - TARGET_DELAY_MS, 0)
    target = (scene.pitch * scene.voiced)[target_times_ms].astype(np.float32)
    # The noise floors and the echo's coupling take longer than a scene to settle. So some scenes
    # are repeated, and only the last pass is kept.
    passes = rng.choice([1, 2, 4], p=[0.73, 0.22, 0.05])
    microphone, reference, tracked = (
        np.tile(signal, passes) for signal in (scene.microphone, scene.reference, target)
    )
    candidates, frames, pitches = extract_features(microphone, reference, RATE_HZ, tracked)
    return Examples(candidates[-SCENE_HOPS:], frames[-SCENE_HOPS:], pitches[-SCENE_HOPS:], target)


def extract_features(
    microphone: Floats, reference: Floats, rate_hz: float, tracked_pitch: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """Return the candidate features, frame features and candidate pitches, shaped as in `Examples`.

    `tracked_pitch` stands in for the tracker's decision at each hop, and by default is all 0.
    """
    state = new_record(FrontEnd)
    front_end.prepare(state, rate_hz, rate_hz)
    if tracked_pitch is None:
        tracked_pitch = np.zeros(int(len(microphone) * RATE_HZ / rate_hz) // HOP, np.float32)
    candidates, frames, pitches = _collect_features(
        state,
        new_record(Features),
        microphone.astype(float),
        reference.astype(float),
        tracked_pitch,
    )
    return candidates.astype(np.float16), frames, pitches


@offline_kernel
def _collect_features(
    state: FrontEnd, latest: Features, microphone: Floats, reference: Floats, tracked_pitch: Floats
) -> tuple[Floats, Floats, Floats]:
    """Run both signals through the front end, and return the features of every hop."""
    hops = len(tracked_pitch)
    candidates = np.zeros((hops, CANDIDATES, CANDIDATE_FEATURES), np.float32)
    frames = np.zeros((hops, FRAME_FEATURES), np.float32)
    pitches = np.zeros((hops, CANDIDATES), np.float32)
    for n in range(len(microphone)):
        resampler.push_sample(state.reference, reference[n])
        if front_end.push_sample(state, microphone[n]) and state.hop_count <= hops:
            features.compute(state, latest)
            hop = state.hop_count - 1
            candidates[hop], frames[hop] = latest.candidates, latest.frame
            pitches[hop] = latest.pitches
            state.tracked_pitch = tracked_pitch[hop]
    return candidates, frames, pitches
