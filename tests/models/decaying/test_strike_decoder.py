"""Decoding strikes, and storing a decaying model as tensors."""

import numpy as np
import pytest

from harness.strikes import BELL_RATIOS, RATE_HZ, synthetic_model
from support import amplitude_at, rms, to_db
from vapar.models.decaying import tensors
from vapar.models.decaying.strike import SILENT_DB, TIMES_S
from vapar.models.decaying.synthesis import synthesize


def test_the_network_moves_the_partials_with_dynamic_and_position():
    model = synthetic_model(ratios=(1, 2), dynamic_range_db=(-10.0, 4.0))

    def second_db(*arguments):
        return np.diff(model.strike(60, *arguments).levels_db[0, :2])[0]

    assert second_db() == pytest.approx(-6.02, abs=0.01)
    assert second_db(-8.0, [1.0]) == pytest.approx(-6.02 - 4 + 3, abs=0.01)
    assert second_db(30.0) == pytest.approx(-6.02 + 2, abs=0.01)


@pytest.mark.parametrize("pitch", [45, 60.5, 127])
def test_the_loudest_50_ms_are_at_0_db_with_beats_and_noise(pitch):
    strike = synthetic_model(beat_depth=0.6, beat_hz=1.0, noise_db=-45.0).strike(pitch)
    assert to_db(rms(synthesize(strike, pitch, 0.05))) == pytest.approx(0, abs=0.7)
    assert (strike.levels_db[:, strike.count :] == SILENT_DB).all()


def test_a_note_above_the_keys_dies_sooner():
    model = synthetic_model(pitch_range=(48.0, 72.0))
    slopes = [np.polyfit(TIMES_S, model.strike(p).levels_db[:, 0], 1)[0] for p in (0, 72, 84)]
    assert slopes == pytest.approx([-10, -10, -22], abs=0.01)


def test_a_partial_goes_on_at_its_tail_after_the_last_time():
    sound = synthesize(synthetic_model(ratios=(2.5,)).strike(69), 69, 6)
    early, late = (amplitude_at(sound[s * RATE_HZ :][: RATE_HZ // 2], 1100) for s in (1, 5))
    assert to_db(late / early) == pytest.approx(-40, abs=0.1)


def test_tensors_give_the_same_strikes_back():
    model = synthetic_model(BELL_RATIOS, beat_depth=0.3, beat_hz=2.0, noise_db=-50.0, cents=3.0)
    before = model.strike(61, 0, [1, -1])
    after = tensors.read(tensors.to_tensors(model), tensors.describe(model)).strike(61, 0, [1, -1])
    for field in before.dtype.names:
        np.testing.assert_allclose(after[field], before[field], atol=1e-4, err_msg=field)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("keys.counts", lambda x: x + 500),
        ("keys.counts", lambda x: x + 1),
        ("partials.ratios", lambda x: -x),
        ("partials.tails_db_per_s", lambda x: 0 * x),
        ("keys.noise_db", lambda x: x[:, 1:]),
        ("network.0.weights", lambda x: x[1:]),
    ],
)
def test_tensors_that_the_decoder_could_not_play_are_refused(name, change):
    model = synthetic_model()
    stored = tensors.to_tensors(model)
    with pytest.raises(ValueError, match=r"range|shape"):
        tensors.read(stored | {name: change(stored[name])}, tensors.describe(model))
