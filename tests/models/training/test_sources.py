"""Finding and reading the recordings in ZIP archives, SFZ instruments and SoundFonts."""

import os
import struct
import tempfile
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from harness.formats.sound_variants import encode, encode_media
from support import RATE_HZ
from vapar.base.errors import VaparError, VaparWarning
from vapar.models.instrument import articulations
from vapar.models.training import corpus, sources
from vapar.models.training.instrument import dynamic_marks
from vapar.models.training.resume_cache import ResumeCache
from vapar.models.training.sources import archive

pytestmark = pytest.mark.filterwarnings("error::vapar.base.errors.VaparWarning")

RAMP = np.arange(12_000) / 2**15  # Each sample tells its own position.
WAV = encode(RAMP, "WAV", "FLOAT")


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    """Work in an empty folder."""
    monkeypatch.chdir(tmp_path)


def write(files):
    """Write files by their paths, from text or bytes."""
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)


def write_zip(files, method=zipfile.ZIP_DEFLATED):
    """Write `notes.zip`, and return its bytes."""
    with zipfile.ZipFile("notes.zip", "w", method) as out:
        for name, content in files.items():
            out.writestr(name, content)
    return Path("notes.zip").read_bytes()


def find(*names):
    """Return the recordings in these sources, as text."""
    return [path.as_posix() for path in corpus.find_files(list(map(Path, names)))]


def span(name):
    """Return the first and the last position in RAMP that a recording holds."""
    return tuple(round(float(sample) * 2**15) for sample in corpus.read(Path(name))[0][[0, -1]])


def dynamics_db(names):
    """Return the dynamics of these recordings."""
    notes = [SimpleNamespace(path=Path(name), pitch=60.0) for name in names]
    return dynamic_marks.read_db(notes).round().tolist()


INSTRUMENT = {
    "in/a.sfz": """/* <region> sample=old.wav */ #define $DIR Samples
        #define $V soft
        #define $VEL 63
        <control> default_path=$DIR\\
        <global> volume=0 // sample=comment.wav
        <group> hivel=$VEL #include "Maps\\keys.sfz"
        #define $V hard
        <group> lovel=64 #include "maps/keys.sfz"
        <group> trigger=release <region> sample=thump.wav
        <group> on_locc64=127 <region> sample=thump.wav <region> sample=gone.wav
        <group> <region> sample=*sine <region> sample=thump.wav end=-1
        <curve> sample=thump.wav""",
    "in/maps/keys.sfz": "<region>sample=c 4_$V_1.WAV key=60\r<region> sample=c 4_$V_1.WAV key=61",
    "in/samples/C 4_soft_1.wav": WAV,
    "in/samples/C 4_hard_1.wav": encode(-RAMP, "WAV", "FLOAT"),
    "in/samples/thump.wav": WAV,
}


@pytest.mark.parametrize(
    ("names", "prefix"),
    [
        (["in/a.sfz"], ""),
        (["in"], ""),
        (["in/samples", "in/a.sfz"], ""),
        (["notes.zip"], "notes.zip/"),
    ],
)
def test_an_sfz_gives_each_note_once_with_its_velocity_layer(names, prefix):
    write(INSTRUMENT)
    write_zip(INSTRUMENT)
    found = find(*names)
    assert found == [f"{prefix}in/a.sfz/Samples/c 4_{layer}_1.WAV" for layer in ("soft", "hard")]
    assert [span(name) for name in found] == [(0, 11_999), (0, -11_999)]
    assert dynamics_db(found) == [-11, 4]


def test_regions_of_one_file_are_cut_at_their_offsets_and_take_their_volume():
    regions = ("end=4999", "offset=100 end=4999", "offset=5000 volume=6.0206")
    write({"all.wav": WAV, "a.sfz": "<group> sample=all.wav <region>" + "<region>".join(regions)})
    spans = {name: span(name) for name in find("a.sfz")}
    assert spans == {"a.sfz/all.wav@0": (0, 4_999), "a.sfz/all.wav@5000": (10_000, 23_998)}


def test_an_sfz_names_articulations_by_its_own_name_or_by_labels():
    text = "<region> sample=s/1.wav sw_label=Sustain <region> sample=s/2.wav sw_label=C#1 Pizz"
    write({"a.sfz": text, "Viola Stacc.sfz": "<region> sample=s/3.wav"})
    write({f"s/{number}.wav": WAV for number in (1, 2, 3)})
    names = [articulations.name_for(Path(name)) for name in find("a.sfz", "Viola Stacc.sfz")]
    assert names == ["sustain", "pizzicato", "staccato"]


def test_missing_samples_get_one_remark():
    write({"a.wav": WAV, "a.sfz": "".join(f"<region> sample={name}.wav\n" for name in "abcd")})
    with pytest.warns(VaparWarning, match="a.sfz/b.wav, and 2 more like it: it is missing"):
        assert find("a.sfz") == ["a.sfz/a.wav"]


@pytest.mark.parametrize(
    "statement",
    [
        "<region> sample={}.wav",
        '#include "{}.sfz"',
        "<control> default_path={} <region> sample=.wav",
    ],
)
@pytest.mark.parametrize(
    "target", ["../out", "s\\..\\..\\out", "{}/out", "C:\\out", "\\\\pc\\out", "link", "up/out"]
)
def test_an_sfz_reaches_nothing_outside_its_folder(tmp_path, statement, target):
    write({"out.wav": WAV, "out.sfz": "<region> sample=a.wav", "in/a.wav": WAV})
    write({"in/a.sfz": statement.format(target.format(tmp_path))})
    for link, real in {"link.wav": "out.wav", "link.sfz": "out.sfz", "up": "."}.items():
        Path("in", link).symlink_to(tmp_path / real)
    with pytest.raises(VaparError, match=r"a\.sfz: .*outside the folder"):
        find("in/a.sfz")


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"a.sfz": '#include "a.sfz"'}, "includes itself"),
        ({"a.sfz": "#define $A xx\n" + "#define $A $A$A\n" * 60}, "1024 characters"),
        ({"a.sfz": '#include "b"' * 999, "b": '#include "c"' * 999, "c": ""}, "over 8 MB"),
        ({"a.sfz": "<region>" * 50_001}, "50000 regions"),
        ({"a.sfz": "<region> sample=*sine"}, "no recordings"),
        ({"a.sfz": bytes(range(256))}, "no recordings"),
    ],
)
def test_an_endless_or_empty_sfz_is_refused(files, cause):
    write(files)
    with pytest.raises(VaparError, match=cause):
        find("a.sfz")


def test_a_zip_is_read_as_its_folder_would_be_and_leaves_no_files(tmp_path, monkeypatch):
    notes = ["sus/PP/C4.wav", "sus/ff/C4.m4a", "pizz\\ff\\C4.wav"]
    litter = ["__MACOSX/sus/C4.wav", "sus/.DS_Store", "sus/._C4.wav", "empty/"]
    write_zip(dict.fromkeys(notes + litter, WAV) | {notes[1]: encode_media(RAMP, "ipod", "alac")})
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    found = find("notes.zip")
    assert found == [f"notes.zip/{name}" for name in ("pizz/ff/C4.wav", *notes[:2])]
    assert [span(name) for name in found] == [(0, 11_999)] * 3
    assert dynamics_db(found) == [8, -11, 8]
    for prefix in ("notes.zip", "notes"):
        paths = [Path(name.replace("notes.zip", prefix)) for name in found]
        assert list(map(articulations.name_for, paths)) == ["pizzicato", "sustain", "sustain"]
    assert os.listdir() == ["notes.zip"]
    assert find("notes.zip/SUS") == found[1:]


def test_a_zip_beside_its_unpacked_copy_adds_only_what_is_new():
    write_zip({"C4.wav": WAV, "D4.wav": encode(-RAMP, "WAV", "FLOAT")})
    write({"notes/C4.wav": WAV})
    assert find(".") == ["notes.zip/D4.wav", "notes/C4.wav"]


@pytest.mark.parametrize(("encoding", "name"), [("utf-8", "Re\u0301"), ("cp437", "R\xe9")])
def test_names_without_the_unicode_flag_are_decoded(encoding, name):
    placeholder = "x" * len(name.encode(encoding)) + ".wav"
    content = write_zip({placeholder: WAV})
    write({"notes.zip": content.replace(placeholder.encode(), f"{name}.wav".encode(encoding))})
    assert find("notes.zip") == ["notes.zip/R\xe9.wav"]
    assert span("notes.zip/R\xe9.wav") == (0, 11_999)


def test_a_zip_reaches_nothing_outside_itself(tmp_path):
    link = zipfile.ZipInfo("link.wav")
    link.external_attr = 0o120777 << 16
    write({"out.wav": WAV})
    escapes = dict.fromkeys(["../up.wav", f"{tmp_path}/root.wav", "C:\\drive.wav"], WAV)
    others = {link: "out.wav", "inner.zip": write_zip({"b.wav": WAV})}
    write_zip(escapes | others | {"a.wav": WAV, "a.sfz": "<region> sample=../out.wav"})
    with pytest.warns(VaparWarning) as remarks:
        assert find("notes.zip") == ["notes.zip/a.wav"]
    text = "\n".join(str(each.message) for each in remarks)
    for cause in (
        "2 more like it: it lies outside",
        "symbolic link",
        "within a ZIP",
        "out.wav, it",
    ):
        assert cause in text
    assert sorted(os.listdir()) == ["notes.zip", "out.wav"]


def edit_index(content, offset, layout, value):
    """Return a ZIP with a field changed in the first entry of its index."""
    struct.pack_into(layout, edited := bytearray(content), content.index(b"PK\1\2") + offset, value)
    return bytes(edited)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda content: edit_index(content, 8, "<H", 1), "password"),
        (lambda content: edit_index(content, 10, "<H", 9), "compression"),
        (lambda content: edit_index(content, 24, "<I", 2**30), "unpacks to 1024 MB"),
        (lambda content: content[:-30], "damaged or unfinished"),
        (lambda _: write_zip({}), "no recordings"),
        (lambda _: write_zip(dict.fromkeys(map(str, range(10_001)), ""), 0), "10000 members"),
    ],
)
def test_a_zip_that_cannot_be_used_is_refused_with_the_cause(change, cause):
    write({"notes.zip": change(write_zip({"a.wav": WAV}))})
    with pytest.raises(VaparError, match=f"notes.zip: .*{cause}"):
        find("notes.zip")


def test_a_huge_index_is_refused_before_it_is_read(monkeypatch):
    monkeypatch.setattr(archive, "_MAX_INDEX_BYTES", 1_000)
    write_zip(dict.fromkeys(map(str, range(100)), ""))
    with pytest.raises(VaparError, match="members"):
        find("notes.zip")


def test_a_member_larger_than_it_claims_is_skipped_by_its_name():
    write({"notes.zip": edit_index(write_zip({"a.wav": WAV}), 24, "<I", 1_000)})
    (recording,) = corpus.analyse_files(corpus.find_files([Path("notes.zip")]))
    assert recording.path == Path("notes.zip/a.wav")
    assert recording.skip_reason.startswith("it is damaged within the ZIP")


def test_training_resumes_from_a_zip_until_it_is_edited(tmp_path, monkeypatch):
    monkeypatch.setattr("vapar.models.training.resume_cache.folder", lambda: tmp_path / "kept")

    def first_samples():
        paths = corpus.find_files([Path("notes.zip")])
        cache = ResumeCache("learned", paths)
        arrays = [cache.load_or_analyse(p, lambda p=p: {"span": span(p)}) for p in paths]
        return [each["span"][0] for each in arrays], len(cache.reused)

    write_zip({"p/a.wav": WAV, "f/a.wav": encode(RAMP[5:], "WAV", "FLOAT")})
    assert [first_samples(), first_samples()] == [([5, 0], 0), ([5, 0], 2)]
    write_zip({"p/a.wav": WAV, "f/a.wav": encode(RAMP[700:], "WAV", "FLOAT")})
    assert first_samples() == ([700, 0], 0)
    assert Path("notes.zip") in sources.disk_files(corpus.find_files([Path("notes.zip")]))


def soundfont(presets, compressed=False, generators=()):
    """Return a SoundFont. Each preset lists its zones: a sample from 0 to 2, and its velocities."""

    def chunk(name, body):
        return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)

    data, headers = b"", b""
    for number, part in enumerate(np.split(RAMP, 3)):
        body = encode(part, "OGG") if compressed else (part * 2**15).astype("<i2").tobytes()
        start, end = (size // (2 - compressed) for size in (len(data), len(data + body)))
        fields = start, end, start + 1_000, start + 3_000, RATE_HZ, 1 + 16 * compressed
        headers += struct.pack("<20s5I4xH", b"note %d" % number, *fields)
        data += body
    names = list(enumerate(name.encode() for name in [*presets, "end"]))
    zones = [zone for each in presets.values() for zone in each]
    firsts = np.cumsum([0, *map(len, presets.values())])
    shared = b"".join(struct.pack("<Hh", *each) for each in generators)
    tables = {
        b"phdr": [struct.pack("<20s3H12x", name, n, 0, n) for n, name in names],
        b"pbag": [struct.pack("<2H", n, 0) for n, _ in names],
        b"pgen": [struct.pack("<2H", 41, n) for n, _ in names],
        b"inst": [struct.pack("<20sH", name, firsts[n]) for n, name in names],
        b"ibag": [struct.pack("<2H", (2 + len(generators)) * n, 0) for n in range(len(zones) + 1)],
        b"igen": [
            struct.pack("<H2B", 44, *span) + shared + struct.pack("<2H", 53, n)
            for n, *span in zones
        ],
        b"shdr": [headers, bytes(46)],
    }
    pdta = b"".join(chunk(name, b"".join(rows)) for name, rows in tables.items())
    sdta = chunk(b"LIST", b"sdta" + chunk(b"smpl", data))
    return chunk(b"RIFF", b"sfbk" + sdta + chunk(b"LIST", b"pdta" + pdta))


@pytest.mark.parametrize("compressed", [False, True])
def test_a_soundfont_of_one_instrument_gives_its_samples_and_layers(compressed):
    presets = {"Soft harp": [(1, 0, 127)], "Harp": [(1, 0, 63), (2, 64, 127)]}
    write({"a.sf2": soundfont(presets, compressed)})
    found = find("a.sf2")
    assert found == ["a.sf2/Harp/note 1", "a.sf2/Harp/note 2"]
    assert dynamics_db(found) == [-11, 4]
    sound, rate_hz = corpus.read(Path(found[1]))
    assert (len(sound), rate_hz) == (4_000, RATE_HZ)
    assert np.median(np.abs(sound - RAMP[8_000:])) <= 0.02 * compressed


def test_a_short_looped_sample_is_played_on_with_its_envelope():
    # It loops, and falls by 100 dB in 4 s until it is 30 dB down.
    write(
        {"a.sf2": soundfont({"Harp": [(1, 0, 127)]}, generators=[(54, 1), (36, 2_400), (37, 300)])}
    )
    sound, _ = corpus.read(Path(find("a.sf2")[0]))
    levels_db = 20 * np.log10(sound[[0, RATE_HZ, -1]] / RAMP[[4_000, 6_000, 5_999]])
    assert (len(sound), *levels_db) == pytest.approx((2 * RATE_HZ, 0, -25, -30), abs=0.01)


def test_a_soundfont_of_several_instruments_needs_one_to_be_named():
    write({"a.sf2": (content := soundfont({"Harp": [(0, 0, 127)], "Oboe": [(1, 0, 127)]}))})
    with pytest.raises(VaparError, match=r"SoundFont of 2 instruments \(Harp, Oboe\).*a.sf2.Harp"):
        find("a.sf2")
    with pytest.raises(VaparError, match="did you mean 'Oboe'"):
        find("a.sf2/Obo")
    assert [span(name) for name in find("a.sf2/oboe")] == [(4_000, 7_999)]
    write({"a.sf2": content[:-300]})
    with pytest.raises(VaparError, match="unfinished SoundFont"):
        find("a.sf2")
