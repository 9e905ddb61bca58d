import pytest

from support import voices_after, write_patch
from vapar.engine import Engine, VaparError


def learn(keys, name, ends=None):
    learned = []
    keys.router.cc_map.learn(0, name, ends, learned.append)
    return learned


def test_a_learned_knob_is_saved_in_the_patch(engine, keys, plug, tmp_path):
    learned = learn(keys, "reverb", [0, 0.5])
    keys.control(64, 0)
    keys.control(21, 0)
    assert [mapping[:2] for mapping in learned] == [("cc_21", "reverb")]
    engine.save_patch(tmp_path / "mine.yaml")
    again = plug(later := Engine(tmp_path / "mine.yaml"))
    again.control(21, 0)
    again.control(21, 127)
    assert later.get("reverb") == 0.5


def test_a_knob_waits_until_it_meets_its_parameter_and_again_after_another_sets_it(engine, keys):
    learn(keys, "morph")
    engine.set("morph", 0.5)
    for position, value in ((0, 0.5), (40, 0.5), (80, 80 / 127), (10, 10 / 127)):
        keys.control(21, position)
        assert engine.get("morph") == value
    engine.set("morph", 0.9)
    keys.control(21, 20)
    assert engine.get("morph") == 0.9


def test_a_mapped_controller_loses_its_usual_meaning_until_it_is_forgotten(engine, keys):
    learn(keys, "morph")
    keys.control(1, 127)
    assert engine.get("mod_wheel") == 0
    keys.router.cc_map.forget(0, "morph")
    keys.control(1, 127)
    assert engine.get("mod_wheel") == 1


def test_an_nrpn_may_jump_and_a_knob_may_choose_a_word(tmp_path, dull_patch, plug):
    rows = "- {from: nrpn_130, to: pan, takeover: jump}\n- {from: cc_20, to: legato}"
    keys = plug(engine := Engine(write_patch(tmp_path, dull_patch, f"controllers:\n{rows}")))
    for pair in ((99, 1), (98, 2), (6, 127), (38, 127), (20, 100)):
        keys.control(*pair)
    assert (engine.get("pan"), engine.get("legato")) == (1, "on")


def test_a_mapped_pedal_lifts_though_its_patch_has_gone(tmp_path, dull_patch, plug):
    patch = write_patch(tmp_path, dull_patch, "controllers: [{from: cc_80, to: pedal}]")
    keys = plug(engine := Engine(patch))
    keys.control(80, 127)
    keys.on(60)
    keys.off(60)
    engine.load_patch(dull_patch)
    assert voices_after(engine, 1) == 1
    keys.control(80, 0)
    assert voices_after(engine, 1) == 0


def test_a_parameter_with_no_range_cannot_be_learned(keys):
    with pytest.raises(VaparError, match="no range"):
        learn(keys, "midi_port")
