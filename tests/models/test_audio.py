import numpy as np
import pytest
import soundfile

from support import RATE, rms, tone
from vapar.engine import VaparError
from vapar.models import audio


@pytest.mark.parametrize("gains", [(1, 1), (1, 0), (0, 1), (1, -1)])
def test_stereo_is_folded_without_losing_the_sound(tmp_path, gains):
    soundfile.write(tmp_path / "in.wav", np.outer(tone(60), gains), RATE)
    assert rms(audio.read_mono(tmp_path / "in.wav")[0]) == pytest.approx(rms(tone(60)), rel=0.01)


@pytest.mark.parametrize(("samples", "words"), [([], "no samples"), ([0, np.nan], "NaN")])
def test_useless_samples_are_refused(tmp_path, samples, words):
    soundfile.write(tmp_path / "in.wav", np.array(samples, float), RATE, "FLOAT")
    with pytest.raises(VaparError, match=words):
        audio.read_mono(tmp_path / "in.wav")


def test_an_interrupted_write_leaves_the_old_file_and_no_other(tmp_path):
    (tmp_path / "out.wav").write_text("old")
    with pytest.raises(KeyboardInterrupt), audio.writing(tmp_path / "out.wav", RATE, 1) as sound:
        sound.write(tone(60))
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "words"), [("no/out.wav", "does not exist"), ("out.xyz", r"\.flac"), (".", "folder")]
)
def test_an_impossible_output_is_refused(tmp_path, name, words):
    with pytest.raises(VaparError, match=words):
        audio.check_output(tmp_path / name)
