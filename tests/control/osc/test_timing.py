"""Timetags: when messages act, and the limits of the schedule."""

import random
import time

import numpy as np
import pytest
from pythonosc.osc_message_builder import build_msg

from harness import onsets
from harness.player import bundle
from support import RATE_HZ, render, sounding_pitches, voices_after
from vapar.control.osc import packets


def test_shuffled_bundles_sound_on_their_own_samples(client, engine):
    for name, value in onsets.STACCATO_SETTINGS.items():
        engine.set(name, value)
    start_s, times_s = time.time() + 5, 0.1003 * np.arange(20)
    notes = [(at_s + lag_s, v) for at_s in times_s for lag_s, v in ((0, 100), (0.03, 0))]
    for at_s, velocity in random.Random(0).sample(notes, len(notes)):
        client.send_at(start_s + at_s, "/note/on", 69, velocity)
    client.status()
    onsets_s = onsets.onsets_s(render(engine, 8), RATE_HZ)
    assert onsets_s - onsets_s[0] == pytest.approx(times_s, abs=2.5 / RATE_HZ)


def test_an_inner_bundle_never_acts_before_the_outer():
    note = build_msg("/note/on", [60, 100])
    packet = bundle(1e9 + 2, bundle(1e9 + 1, note), bundle(1e9 + 3, note)).dgram
    assert [message.time_s for message in packets.decode(packet)] == [1e9 + 2, 1e9 + 3]


def test_a_late_bundle_acts_at_once(client, engine):
    client.send_at(time.time() - 100, "/note/on", 60, 100)
    client.status()
    assert voices_after(engine, 0.01) == 1


def test_a_timed_patch_is_read_early_and_takes_effect_at_its_time(
    client, engine, dull_patch, tmp_path
):
    (tmp_path / "model.vapar").write_bytes((dull_patch.parent / "model.vapar").read_bytes())
    (tmp_path / "up.yaml").write_text("model: model.vapar\nparameters: {tune_cents: 50}")
    client.send("/note/on", 60, 100)
    client.send_at(time.time() + 10, "/patch/load", "up")
    client.ask("/sync")
    assert (sounding_pitches(engine), sounding_pitches(engine, 10)) == ([60], [60.5])


def test_a_timed_sync_waits_for_its_time(client):
    client.send_at(due_s := time.time() + 0.3, "/sync", 1)
    assert client.ask("/sync", 2).params == [2]
    assert client.receive().params == [1]
    assert time.time() >= due_s


def test_a_clock_an_hour_ahead_queues_nothing_and_its_note_offs_still_act(client, engine):
    client.send("/note/on", 60, 100)
    client.send_at(time.time() + 3600, "/note/on", 64, 100)
    client.send_at(time.time() + 3600, "/note/off", 60)
    assert all("clock" in client.receive().params[0] for _ in range(2))
    client.send("/note/on", 67, 100)
    client.status()
    assert sounding_pitches(engine) == [67]


def test_a_full_schedule_refuses_note_ons_but_not_note_offs(client, engine):
    client.send_at((start_s := time.time()) + 0.1, "/note/on", 60, 100)
    client.status()
    for _ in range(32_767):
        engine.set("pan", 0, delay_s=50)
    client.send_at(time.time() + 1, "/note/on", 64, 100)
    assert "already wait" in client.receive().params[0]
    client.send_at(time.time() + 1, "/note/off", 60)
    client.status()
    assert voices_after(engine, time.time() - start_s + 2) == 0
