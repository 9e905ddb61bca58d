"""Reading ahead in a file: each note's length, and joins that start early."""

import dataclasses
import math

import pytest

from harness.strikes import synthetic_model
from support import phrased_model
from vapar.control.score.file import Message
from vapar.control.score.read_ahead import read_ahead
from vapar.engine.offline.look_ahead import PlannedNote
from vapar.models.training.instrument import families
from vapar.patches.patch import Patch

PATCH = Patch(phrased_model(families.BOWED), {}, "learned")
SHORT_LEAD_S, LONG_LEAD_S = PATCH.model.joins.lead_s


def on(key):
    """Return a note-on message."""
    return Message(bytes([0x90, key, 90]))


def off(key):
    """Return a note-off message."""
    return Message(bytes([0x80, key, 0]))


def messages(items, patch=PATCH):
    """Return the times and the messages that reading ahead gives, without its plans."""
    timed = [each for each in read_ahead(items, lambda _: patch) if isinstance(each[1], Message)]
    return [time_s for time_s, _ in timed], [message for _, message in timed]


def test_a_join_starts_early_with_the_bend_that_belongs_to_it():
    bend = Message(bytes([0xE0, 0, 70]))
    items = [(0, on(60)), (1, off(60)), (1, bend), (1, on(62)), (3, off(62)), (4, on(64))]
    times_s, order = messages(items)
    assert times_s == pytest.approx([0, *[1 - LONG_LEAD_S] * 3, 3, 4])
    assert order == [message for _, message in items]


@pytest.mark.parametrize(
    ("items", "patch"),
    [
        ([(0, on(60)), (1, off(60)), (1, on(62)), (2, off(62))], None),
        ([(0, on(48)), (1, on(62)), (2, off(62)), (2, off(48))], PATCH),
        ([(0, on(60)), (0, on(64)), (0, off(60)), (1, off(64))], PATCH),
    ],
    ids=["no joins", "over a held note", "chord"],
)
def test_other_notes_keep_their_written_times_and_order(items, patch):
    assert list(zip(*messages(items, patch), strict=True)) == items


@pytest.mark.parametrize("switch_s", [0.98, 1])
def test_a_note_never_overtakes_its_key_switch(switch_s):
    items = [(0, on(60)), (switch_s, on(13)), (1, off(60)), (1, on(62)), (3, off(62))]
    assert list(zip(*messages(items), strict=True)) == items


@pytest.mark.parametrize(("switch", "lead_s"), [(13, LONG_LEAD_S), (14, 0)])
def test_plucked_notes_start_on_the_beat(switch, lead_s):
    pizzicato = synthetic_model(articulation="pizzicato")
    model = dataclasses.replace(PATCH.model, decaying_articulations=(pizzicato,))
    items = [(0, on(switch)), (0, on(60)), (1, off(60)), (1, on(62)), (3, off(62))]
    assert messages(items, Patch(model, {}, "learned"))[0][3] == pytest.approx(1 - lead_s)


def test_each_note_is_announced_with_its_length_and_the_rest_after_it():
    items = [(0, on(60)), (0.1, off(60)), (0.4, on(62)), (0.6, off(62)), (9, on(64))]
    plans = [item for _, item in read_ahead(items, lambda _: None) if isinstance(item, PlannedNote)]
    assert [plan.length_s for plan in plans] == pytest.approx([0.1, 0.2, math.inf])
    assert plans[0].gap_after_s == pytest.approx(0.3)
    assert plans[1].gap_after_s > 1


def test_only_a_short_stretch_of_the_file_is_held():
    read_s = []

    def endless_run():
        for step in range(10**9):
            read_s.append(0.1 * step)
            yield from [(0.1 * step, on(60 + step % 5)), (0.1 * step + 0.1, off(60 + step % 5))]

    for time_s, _ in read_ahead(endless_run(), lambda _: PATCH):
        assert read_s[-1] - time_s < 5
        if time_s > 20:
            break
