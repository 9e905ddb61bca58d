"""What the panel gets of decaying models and articulations."""

import numpy as np
import pytest

from harness.strikes import synthetic_model
from support import fixed_model, midi_to_hz, save_model, steady_engine, wait_until
from vapar.control import subprocess_jobs
from vapar.control.web import catalogue, telemetry
from vapar.engine.engine import commands_of, parts_of
from vapar.patches.folders import Sandbox
from vapar.voices.envelope_grid import POINTS_HZ


def snapshot(engine):
    """Render a moment, and return the first part's voices on the first two axes."""
    engine.render(4_800)
    return telemetry.voices(commands_of(engine), 0, parts_of(engine).patches[0], [0, 1])


def test_a_struck_note_shows_its_position_and_its_spectrum(tmp_path):
    model = synthetic_model(recorded_notes=np.array([[60.0, *range(8)]]))
    engine = steady_engine(save_model(tmp_path, model), latent_2=1.5)
    recordings = telemetry.latent_map(parts_of(engine).patches[0])
    assert recordings == {"positions": [list(range(8))], "pitches": [60]}
    engine.render(4_800)
    engine.note_on(69)
    voices = snapshot(engine)
    ((_, key, _, *position),) = voices["notes"]
    assert (key, position) == (69, [0, 1.5])
    assert POINTS_HZ[voices["spectrum_db"].index(0)] == pytest.approx(midi_to_hz(69), rel=0.1)
    assert catalogue.list_files(Sandbox([tmp_path]))["models"][-1]["kind"] == "decaying"


def test_the_newest_note_of_a_mixed_model_chooses_the_plot(tmp_path):
    model = fixed_model(0.0, decaying_articulations=(synthetic_model(articulation="pizzicato"),))
    engine, plots = steady_engine(save_model(tmp_path, model)), []
    for key, articulation in ((60, "sustain"), (64, "pizzicato"), (67, "sustain")):
        engine.set("articulation", articulation)
        engine.note_on(key)
        plots += snapshot(engine).keys() & {"tone_db", "spectrum_db"}
    assert plots == ["tone_db", "spectrum_db", "tone_db"]


def test_training_gets_the_kind_and_the_articulations_folders(web, monkeypatch):
    async def record_job(command, folder, _):
        """Keep the options and the files that `vapar train` would get."""
        files = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.wav"))
        jobs.append((command[command.index("m.vapar") + 1 :], files))

    jobs = []
    monkeypatch.setattr(subprocess_jobs, "run", record_job)
    part = '--b\r\nContent-Disposition: form-data; name="{}"; filename="a.wav"\r\n\r\nx\r\n'
    body = part.format("cello") + part.format("Cello%20Pizz") + "--b--\r\n"
    form = {"Content_Type": "multipart/form-data; boundary=b"}
    assert (
        "must be one of" in web.fetch("/panel/training?name=m&kind=anne", "POST", body, **form).text
    )
    web.fetch("/panel/training?name=m&kind=decaying", "POST", body, **form)
    wait_until(lambda: jobs)
    assert jobs == [(["--kind", "decaying"], ["notes/a.wav", "notes/pizzicato/a.wav"])]
