"""Controller mappings, soft takeover and MIDI learn."""

import pytest

from support import voices_after, write_patch
from vapar.engine import Engine, VaparError


def learn(midi, name, value_range=None):
    """Start MIDI learn on the first part, and return a list that will receive the mapping."""
    learned = []
    midi.router.learner.learn(0, name, value_range, learned.append)
    return learned


def test_a_learned_knob_is_saved_in_the_patch(engine, midi, connect, tmp_path):
    learned = learn(midi, "reverb", [0, 0.5])
    midi.cc(64, 0)
    midi.cc(21, 0)
    assert [mapping[:2] for mapping in learned] == [("cc_21", "reverb")]
    engine.save_patch(tmp_path / "mine.yaml")
    reloaded_midi = connect(reloaded := Engine(tmp_path / "mine.yaml"))
    reloaded_midi.cc(21, 0)
    reloaded_midi.cc(21, 127)
    assert reloaded.get("reverb") == 0.5


def test_soft_takeover_waits_for_the_value_and_again_after_it_is_set_elsewhere(engine, midi):
    learn(midi, "morph")
    engine.set("morph", 0.5)
    for position, value in ((0, 0.5), (40, 0.5), (80, 80 / 127), (10, 10 / 127)):
        midi.cc(21, position)
        assert engine.get("morph") == value
    engine.set("morph", 0.9)
    midi.cc(21, 20)
    assert engine.get("morph") == 0.9


def test_a_mapped_controller_loses_its_default_action_until_it_is_forgotten(engine, midi):
    learn(midi, "morph")
    midi.cc(1, 127)
    assert engine.get("mod_wheel") == 0
    midi.router.learner.forget(0, "morph")
    midi.cc(1, 127)
    assert engine.get("mod_wheel") == 1


def test_an_nrpn_can_skip_soft_takeover_and_a_knob_can_select_a_named_choice(
    tmp_path, dull_patch, connect
):
    rows = "- {from: nrpn_130, to: pan, takeover: jump}\n- {from: cc_20, to: legato}"
    midi = connect(engine := Engine(write_patch(tmp_path, dull_patch, f"controllers:\n{rows}")))
    for message in ((99, 1), (98, 2), (6, 127), (38, 127), (20, 100)):
        midi.cc(*message)
    assert (engine.get("pan"), engine.get("legato")) == (1, "on")


def test_a_mapped_pedal_lifts_after_its_patch_is_replaced(tmp_path, dull_patch, connect):
    patch = write_patch(tmp_path, dull_patch, "controllers: [{from: cc_80, to: pedal}]")
    midi = connect(engine := Engine(patch))
    midi.cc(80, 127)
    midi.note_on(60)
    midi.note_off(60)
    engine.load_patch(dull_patch)
    assert voices_after(engine, 1) == 1
    midi.cc(80, 0)
    assert voices_after(engine, 1) == 0


def test_a_parameter_with_no_range_cannot_be_learned(midi):
    with pytest.raises(VaparError, match="no range"):
        learn(midi, "midi_port")
