"""`vapar train` on phrases, and on several articulations."""

import numpy as np
import pytest
import soundfile

from harness import phrase_scores, runs
from support import RATE_HZ, phrase, render, rms, steady_engine, tone, voices_after


@pytest.mark.parametrize("dip_db", [0, 16])
def test_a_model_plays_the_joins_that_it_was_taught(vapar, dip_db):
    keys = 69 + np.array(runs.STEPS)
    soundfile.write("take.wav", recorded := phrase(keys, 0.15, dip_db), RATE_HZ)
    status, output, _ = vapar("train take.wav -o mine.vapar --steps 100 --hold-out 0")
    assert (status, f"Learned from {len(keys) - 1} joins" in output) == (0, True)
    played, score = runs.play(steady_engine("mine.vapar"), 69, 0.15)
    real_db, played_db = (
        np.median(phrase_scores.joins(s, score)[:, 1]) for s in (recorded, played)
    )
    assert played_db == pytest.approx(real_db, abs=2.5)


def test_a_folder_of_staccato_notes_becomes_an_articulation(vapar, tmp_path):
    times_s = np.arange(RATE_HZ) / RATE_HZ
    shapes = {"cello": np.minimum(times_s / 0.4, 1), "cello_staccato": np.exp(-20 * times_s)}
    for folder, shape in shapes.items():
        (tmp_path / folder).mkdir()
        for pitch in (57, 62):
            soundfile.write(f"{folder}/{pitch}.wav", tone(pitch) * shape, RATE_HZ)
    output = vapar("train cello cello_staccato -o mine.vapar --steps 100")[1]
    assert "Articulations: sustain, staccato" in output
    assert "joins of bowed strings" in output
    found = {}
    for name in ("sustain", "staccato"):
        engine = steady_engine("mine.vapar", articulation=name)
        engine.note_on(60)
        found[name] = rms(render(engine, 0.05)), voices_after(engine, 1.5)
    assert found["staccato"][0] > 4 * found["sustain"][0]
    assert (found["sustain"][1], found["staccato"][1]) == (1, 0)
