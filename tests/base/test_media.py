"""Reading phone recordings and videos."""

import select
import socket
import struct
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from harness.formats.sound_variants import encode, encode_media
from support import RATE_HZ, rms, tone
from vapar.base import audio
from vapar.base.errors import VaparError, VaparWarning

# A sweep matches itself at no other delay.
SWEEP = 0.3 * np.sin(2 * np.pi * 900 * (np.arange(60_000) / RATE_HZ + 0.2) ** 2)


def read(tmp_path, content, name="in"):
    """Return all the channels of a file with this content."""
    (tmp_path / name).write_bytes(content)
    with audio.open_reader(tmp_path / name) as source:
        return np.concatenate(list(source.blocks))


def adts_packets(content):
    """Yield the AAC packets of an ADTS file."""
    while content:
        size = int.from_bytes(content[3:6], "big") >> 5 & 0x1FFF
        yield content[7:size]
        content = content[size:]


@pytest.mark.parametrize(
    ("muxer", "codec", "options", "padding"),
    [
        ("ipod", "aac", {}, 0),
        ("ipod", "alac", {}, 0),
        ("mp4", "aac", {"video": "mpeg4"}, 0),
        ("webm", "libopus", {"video": "libvpx"}, 0),
        ("mp4", "aac", {"use_editlist": "0"}, 1_024),
        ("mp4", "aac", {"movflags": "frag_keyframe+empty_moov"}, 1_024),
        ("matroska", "aac", {}, 1_024),
        ("adts", "aac", {}, 1_024),
    ],
)
@pytest.mark.filterwarnings("error")
def test_the_sound_starts_on_its_first_sample_in_its_own_channels(
    tmp_path, muxer, codec, options, padding
):
    stereo = np.outer(SWEEP, [1, -0.5])
    sound = read(tmp_path, encode_media(stereo, muxer, codec, **options))
    assert 0 <= len(sound) - len(SWEEP) <= padding
    assert rms(sound[: len(SWEEP)] - stereo) < 0.05 * rms(stereo)


def test_aac_in_caf_loses_the_delay_that_its_packet_table_states(tmp_path):
    delayed = np.append(np.zeros(2_112 - 1_024), SWEEP)
    packets = list(adts_packets(encode_media(delayed, "adts")))
    padding = 1_024 * len(packets) - 2_112 - len(SWEEP)
    sizes = b"".join(bytes([128 | len(each) >> 7, len(each) & 127]) for each in packets)
    chunks = {
        b"desc": struct.pack(">d4s5I", RATE_HZ, b"aac ", 0, 0, 1_024, 1, 0),
        b"kuki": bytes.fromhex(f"0380808022000000 0480808014 4015{22 * '0'} 0580808002 1188"),
        b"pakt": struct.pack(">qqii", len(packets), len(SWEEP), 2_112, padding) + sizes,
        b"data": bytes(4) + b"".join(packets),
    }
    content = b"".join(name + struct.pack(">q", len(body)) + body for name, body in chunks.items())
    sound = read(tmp_path, b"caff\0\1\0\0" + content)[:, 0]
    assert len(sound) == len(SWEEP)
    assert rms(sound - SWEEP) < 0.05 * rms(SWEEP)


def test_the_pauses_of_an_amr_file_keep_their_length(tmp_path):
    speech, comfort_noise, no_data = b"\x3c" + bytes(range(31)), b"\x44" + bytes(5), b"\x7c"
    sound = read(tmp_path, b"#!AMR\n" + 10 * speech + comfort_noise + 29 * no_data + 10 * speech)
    assert len(sound) == 8_000
    assert sound[:1_600].any() and sound[-1_600:].any()


def test_a_change_of_rate_and_channels_keeps_the_pitch_and_the_length(tmp_path):
    second = encode_media(np.outer(tone(69, levels=[0.3]), [1, 1]), "adts", rate=32_000)
    sound = read(tmp_path, encode_media(tone(69, levels=[0.3]), "adts") + second)[:, 0]
    assert len(sound) / RATE_HZ == pytest.approx(2, abs=0.1)
    assert np.abs(np.fft.rfft(sound[-RATE_HZ:])).argmax() == 440


@pytest.mark.parametrize(
    ("muxer", "codec", "options"),
    [("ipod", "aac", {"movflags": "faststart"}), ("webm", "libopus", {})],
)
def test_a_truncated_file_with_an_index_is_read_with_a_remark(tmp_path, muxer, codec, options):
    content = encode_media(SWEEP, muxer, codec, **options)
    with pytest.warns(VaparWarning, match="breaks off"):
        assert 0.3 < len(read(tmp_path, content[: len(content) // 2])) / len(SWEEP) < 0.6


def test_damage_within_the_sound_is_refused(tmp_path):
    content = encode_media(SWEEP, "ipod")
    with pytest.raises(VaparError, match="damaged"):
        read(tmp_path, content[:5_000] + b"\x55" * 2_000 + content[7_000:])


def test_a_long_file_is_streamed(tmp_path):
    (tmp_path / "long.aac").write_bytes(encode_media(SWEEP, "adts") * 40)
    with audio.open_reader(tmp_path / "long.aac") as source:
        tracemalloc.start()
        total_bytes = sum(block.nbytes for block in source.blocks)
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak_bytes < total_bytes / 4


@pytest.fixture
def server():
    """Yield the URL of a local server, and fail if anything has connected to it."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        assert not select.select([listener], [], [], 0)[0]


@pytest.mark.parametrize("name", ["in.m4a", "in.m3u8", "in.ffconcat", "in.mpd"])
@pytest.mark.parametrize("disguise", [b"", b"\0\0\0\x08free", b"ID3\4\0\0\0\0\0\0"])
def test_a_playlist_opens_no_other_file_and_no_server(tmp_path, server, name, disguise):
    (tmp_path / "other.aac").write_bytes(encode_media(SWEEP[:5_000], "adts"))
    for target in ("other.aac", (tmp_path / "other.aac").as_uri(), f"{server}/other.aac"):
        for text in (
            f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{target}\n#EXT-X-ENDLIST\n",
            f"ffconcat version 1.0\nfile '{target}'\n",
            f'<MPD profiles="urn:mpeg:dash:profile"><BaseURL>{target}</BaseURL></MPD>',
        ):
            with pytest.raises(VaparError, match=r"playlist|damaged"):
                read(tmp_path, disguise + text.encode(), name)


def test_a_movie_that_refers_to_another_file_for_its_sound_is_refused(tmp_path):
    whole = encode_media(SWEEP, "mov", "pcm_s16le")
    (tmp_path / "other.mov").write_bytes(whole)
    # This is a Macintosh alias record, for a file in the same folder.
    alias = bytes(10) + bytes(28) + bytes(12) + b"\x09other.mov".ljust(64, b"\0") + bytes(16)
    alias += struct.pack(">HH16xHH", 1, 1, 2, 10) + b"/other.mov" + b"\xff\xff\0\0"
    index = bytearray(whole[whole.rindex(b"moov") - 4 :])
    entry = index.index(b"dref") + 12
    index[entry : entry + 12] = struct.pack(">I4sI", 12 + len(alias), b"alis", 0) + alias
    for name in (b"moov", b"trak", b"mdia", b"minf", b"dinf", b"dref"):
        start = index.index(name) - 4
        struct.pack_into(">I", index, start, struct.unpack_from(">I", index, start)[0] + len(alias))
    with pytest.raises(VaparError, match="no sound"):
        read(tmp_path, whole[:20] + index, "in.mov")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows allows no colon in a name")
def test_a_name_that_looks_like_a_protocol_is_only_a_name(tmp_path, server, monkeypatch):
    monkeypatch.chdir(tmp_path)
    content = encode_media(SWEEP[:4_800], "ipod")
    for name in ("concat:a.m4a|b.m4a", server.replace("http://", "tcp:"), "take%03d.m4a"):
        assert len(read(Path(), content, name)) == 4_800


def test_pyav_is_imported_only_for_its_formats_and_its_absence_gets_one_line(tmp_path):
    (tmp_path / "a.wav").write_bytes(encode(SWEEP, "WAV"))
    (tmp_path / "a.m4a").write_bytes(encode_media(SWEEP, "ipod"))
    script = (
        "import pathlib, sys; sys.modules['av'] = None; from vapar.base import audio\n"
        "for name in sys.argv[1:]: print(len(audio.read_mono(pathlib.Path(name))[0]))"
    )
    command = [sys.executable, "-c", script, tmp_path / "a.wav", tmp_path / "a.m4a"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.stdout.split() == [str(len(SWEEP))]
    assert result.stderr.strip().endswith("run `pip install av`")
