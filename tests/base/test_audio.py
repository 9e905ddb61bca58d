"""Reading and writing sound files."""

import numpy as np
import pytest
import soundfile

from harness.formats import sound_variants
from support import RATE_HZ, rms, to_db, tone
from vapar.base import audio
from vapar.base.errors import VaparWarning
from vapar.engine import VaparError
from vapar.models.analysis.frames import analyse


@pytest.mark.parametrize("gains", [(1, 1), (1, 0), (0, 1), (1, -1)])
def test_stereo_is_mixed_to_mono_without_losing_level(tmp_path, gains):
    soundfile.write(tmp_path / "in.wav", np.outer(tone(60), gains), RATE_HZ)
    assert rms(audio.read_mono(tmp_path / "in.wav")[0]) == pytest.approx(rms(tone(60)), rel=0.01)


@pytest.mark.parametrize(("samples", "message"), [([], "no samples"), ([0, np.nan], "NaN")])
def test_an_empty_file_or_one_with_nan_is_refused(tmp_path, samples, message):
    soundfile.write(tmp_path / "in.wav", np.array(samples, float), RATE_HZ, "FLOAT")
    with pytest.raises(VaparError, match=message):
        audio.read_mono(tmp_path / "in.wav")


def test_an_interrupted_write_leaves_the_old_file_and_no_other(tmp_path):
    (tmp_path / "out.wav").write_text("old")
    with (
        pytest.raises(KeyboardInterrupt),
        audio.open_writer(tmp_path / "out.wav", RATE_HZ, 1) as sound,
    ):
        sound.write(tone(60))
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "message"), [("no/out.wav", "does not exist"), ("out.xyz", r"\.flac"), (".", "folder")]
)
def test_an_unwritable_output_path_is_refused(tmp_path, name, message):
    with pytest.raises(VaparError, match=message):
        audio.check_output(tmp_path / name)


NOTE = tone(57, 1.5, levels=[0.3, 0.2, 0.1]) * np.hanning(72_000) ** 0.1


@pytest.mark.filterwarnings("ignore::vapar.base.errors.VaparWarning")
@pytest.mark.parametrize("variant", sound_variants.VARIANTS, ids=lambda variant: variant.name)
def test_each_file_variant_gives_the_same_note_or_an_error_with_the_cause(tmp_path, variant):
    path = variant.save(NOTE, tmp_path)
    if variant.expected_error:
        with pytest.raises(VaparError, match=variant.expected_error):
            audio.read_mono(path)
        return
    frames = analyse(*audio.read_mono(path))
    loud_times_s = (
        np.flatnonzero(frames.voiced & (frames.loudness_db > frames.sustain_level_db - 10)) / 187.5
    )
    assert loud_times_s[[0, -1]] - variant.lead_s == pytest.approx([0, 1.5], abs=0.06)
    assert np.median(frames.pitch[frames.voiced]) == pytest.approx(57, abs=0.01)
    assert frames.sustain_level_db == pytest.approx(to_db(variant.gain * rms(NOTE)), abs=1)


def test_trailing_tags_are_not_read_as_audio(tmp_path):
    (variant,) = (variant for variant in sound_variants.VARIANTS if variant.name.startswith("tags"))
    assert len(audio.read_mono(variant.save(NOTE, tmp_path))[0]) == len(NOTE)


@pytest.mark.parametrize("container", ["WAV", "AIFF", "FLAC", "MP3"])
def test_a_truncated_file_is_read_with_a_warning(tmp_path, container):
    encoded = sound_variants.encode(NOTE, container)
    (tmp_path / "in").write_bytes(encoded[: len(encoded) // 2])
    with pytest.warns(VaparWarning, match="ends sooner|breaks off"):
        assert 0.3 < len(audio.read_mono(tmp_path / "in")[0]) / len(NOTE) < 0.6


def test_a_file_too_long_to_cache_is_read_exactly(tmp_path):
    sound = np.random.default_rng(0).uniform(-1, 1, 1_100_000).astype(np.float32)
    soundfile.write(tmp_path / "in.wav", np.outer(sound, [0, 1]), RATE_HZ, "FLOAT")
    np.testing.assert_array_equal(audio.read_mono(tmp_path / "in.wav")[0], sound)


@pytest.mark.parametrize(("hz", "seconds"), [(25, 0.02), (25, 0.5), (55, 0.1), (262, 0.002)])
def test_a_partial_cycle_is_not_mistaken_for_a_dc_offset(tmp_path, hz, seconds):
    sound = 0.5 * np.sin(2 * np.pi * hz * np.arange(round(seconds * RATE_HZ)) / RATE_HZ)
    soundfile.write(path := tmp_path / "a.wav", np.c_[sound, sound / 99 + 0.3], RATE_HZ, "FLOAT")
    assert abs(sound.mean()) > 0.01
    assert audio.dc_offsets(path).tolist() == [0, pytest.approx(0.3 * (seconds > 0.05), abs=0.005)]
