"""The modulation matrix and its sources."""

import numpy as np
import pytest

from harness.buses import render_unlimited
from harness.measures import cents_off
from support import RATE_HZ, click_size, render, sounding_pitches, write_patch
from vapar.control.midi.receiver import MidiReceiver
from vapar.control.midi.router import MidiRouter
from vapar.engine import Engine, VaparError
from vapar.patches import parameters

TO_PITCH = "to: transpose_semitones"


@pytest.fixture
def routed_engine(tmp_path, dull_patch):
    """Return a function that makes an engine with the dull patch, these routes and parameters."""

    def build(*routes, **values):
        rows = "".join(f"- {{{route}}}\n" for route in routes)
        return Engine(write_patch(tmp_path, dull_patch, f"modulation:\n{rows}parameters: {values}"))

    return build


def cents_at(engine, seconds, *times_s):
    """Render, and return the pitch in cents from A4 at each of the times."""
    cents = cents_off(render(engine, seconds), 69)
    return cents[[round(time_s * RATE_HZ) - 600 for time_s in times_s]]


@pytest.mark.parametrize(
    ("curve", "pitch"),
    [("linear", 60), ("exponential", 59.13), ("logarithmic", 61.58), ("smooth", 59.62)],
)
def test_a_route_applies_its_range_and_curve_without_changing_the_parameter(
    routed_engine, curve, pitch
):
    engine = routed_engine(f"from: mod_wheel, {TO_PITCH}, range: [-1, 3], curve: {curve}")
    engine.set("mod_wheel_cents", 0)
    engine.set("mod_wheel", 0.25)
    engine.note_on(60)
    assert sounding_pitches(engine) == pytest.approx([pitch], abs=0.011)
    assert engine.get("transpose_semitones") == 0


def test_velocity_and_pressure_modulate_each_note_separately(routed_engine):
    engine = routed_engine(
        f"from: velocity, {TO_PITCH}, range: 1.27", f"from: pressure, {TO_PITCH}, range: -2"
    )
    engine.note_on(60, 100, 1)
    engine.note_on(65, 50, 2)
    assert sounding_pitches(engine) == [61, 65.5]
    engine.express(2, pressure=1)
    assert sounding_pitches(engine) == [61, 63.5]


def test_a_controller_modulates_and_another_source_scales_it(routed_engine):
    engine = routed_engine(f"from: cc_20, by: expression, {TO_PITCH}, range: 4")
    engine.note_on(60)
    MidiReceiver(MidiRouter(engine)).handle([0xB0, 20, 127])
    engine.set("expression", 0.5)
    assert sounding_pitches(engine) == [62]


def test_an_envelope_rises_falls_to_its_sustain_and_is_released(routed_engine):
    shape = {"attack_ms": 400, "decay_ms": 200, "sustain": 0.5, "release_ms": 100}
    engine = routed_engine(
        "from: envelope_2, to: tune_cents, range: 80",
        release_ms=5_000,
        **{f"envelope_2_{name}": value for name, value in shape.items()},
    )
    engine.note_on(69)
    engine.note_off(69, delay_s=1)
    assert cents_at(engine, 1.5, 0.2, 0.39, 0.9, 1.3) == pytest.approx([40, 78, 40, 0], abs=4)


def test_an_lfo_follows_the_midi_clocks_tempo_and_beat(routed_engine):
    engine = routed_engine(
        "from: lfo_1, to: tune_cents, range: 50", lfo_1_beats=2, lfo_1_shape="square"
    )
    render(engine, 0.37)
    clock, pulse_s, blocks = MidiReceiver(MidiRouter(engine)), 60 / 150 / 24, []
    engine.note_on(69)
    clock.handle([0xFA])
    for pulse in range(4 * 24):
        clock.handle([0xF8], pulse * pulse_s)
        blocks.append(render(engine, pulse_s))
    cents = cents_off(np.concatenate(blocks), 69)
    edges_s = np.flatnonzero(np.diff(cents[4800:] > 25)) / RATE_HZ + 0.1
    assert edges_s == pytest.approx([0.4, 0.8, 1.2], abs=0.015)


def test_a_notes_lfo_starts_with_the_note(routed_engine):
    engine = routed_engine("from: note_lfo_1, to: tune_cents, range: [-50, 50]", lfo_1_hz=2)
    render(engine, 0.21)
    engine.note_on(69)
    assert cents_at(engine, 0.6, 0.135, 0.385) == pytest.approx([50, -50], abs=2)


def test_a_square_wave_on_the_level_makes_no_click(routed_engine):
    engine = routed_engine("from: lfo_1, to: gain_db, range: -40", lfo_1_hz=7, lfo_1_shape="square")
    engine.note_on(57)
    sound = render(engine, 1)[4800:]
    peaks = np.abs(sound).reshape(-1, 480).max(axis=1)
    assert peaks.max() > 30 * peaks.min()
    assert click_size(sound) < 2e-3


def test_any_continuous_parameter_can_be_swept_past_both_ends(tmp_path):
    names = [p.name for p in parameters.PER_NOTE_PARAMETERS if p.continuous]
    for first in range(0, len(names), 8):
        rows = [
            {"from": "note_lfo_1", "to": n, "range": [-1e5, 1e5]} for n in names[first : first + 8]
        ]
        text = f"model: violin\nparameters: {{lfo_1_hz: 9}}\nmodulation: {rows}"
        (tmp_path / "swept.yaml").write_text(text)
        engine = Engine(tmp_path / "swept.yaml")
        engine.note_on(69)
        # Only a sweep of the gain or of the noise level may take one note past full scale.
        raises_level = any(row["to"] in ("gain_db", "noise_db") for row in rows)
        assert np.abs(render_unlimited(engine, 0.3)).max() < (10 if raises_level else 1), rows
        engine.load_patch("violin")
        render(engine, 1)
        assert np.abs(render(engine, 1)).max() > 1e-3, rows


@pytest.mark.parametrize(
    ("route", "message"),
    [
        ("from: lfo_9, to: pan, range: 1", "unknown source"),
        ("from: cc_6, to: pan, range: 1", "keeps cc_6"),
        ("from: lfo_1, to: legato, range: 1", "moves in steps"),
        ("from: lfo_1, to: pan", "range"),
        ("from: lfo_1, to: pan, range: 1, curve: wavy", "curve"),
        ("from: velocity, to: lfo_1_hz, range: 1", "whole part"),
    ],
)
def test_a_bad_route_is_refused_with_its_line(routed_engine, route, message):
    with pytest.raises(VaparError, match=f"line 4.*{message}"):
        routed_engine("from: lfo_1, to: pan, range: 1", route)
