"""The other players of the training scenes."""

import numpy as np
import pytest

from support import amplitude_at, midi_to_hz, tone
from vapar.models.tracking.resampler import RATE_HZ
from vapar.models.tracking.training import drones, ensemble, melodies
from vapar.models.tracking.training.recordings import Library, Note

NOTE = Note(tone(57, 1, RATE_HZ), 57.0)


@pytest.mark.parametrize(
    "library",
    [Library([], [], [], [], []), Library([], [NOTE.sound], [NOTE.sound], [NOTE], [[NOTE]])],
    ids=["synthetic", "recorded"],
)
def test_every_ensemble_sounds_at_the_same_level(library):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        sound = ensemble.play(rng, library, melodies.compose(rng, 4_096, human=True))
        assert (len(sound), sound.std()) == (65_536, pytest.approx(1))


def test_the_tanpura_is_tuned_to_the_tonic():
    sound = drones.tanpura(np.random.default_rng(0), 50, 8_000)
    on, off = (amplitude_at(sound, 2 * midi_to_hz(pitch), RATE_HZ) for pitch in (50, 51))
    assert on > 10 * off
