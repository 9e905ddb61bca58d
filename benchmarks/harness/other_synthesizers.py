"""Other synthesizers that play the same held notes as Vapar does in `throughput.py`.

Each returns its CPU time in seconds for `seconds` of sound, including its start-up.
"""

import os
import struct
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import mido
from pythonosc.osc_message_builder import build_msg

from .throughput import BLOCK, PITCHES, RATE_HZ, command_cpu_s, csound_cpu_s

SOUND_FONT = "/usr/share/sounds/sf2/TimGM6mb.sf2"
_ORCHESTRA = f"""
giSine ftgen 1, 0, 16384, 10, 1
giRatios ftgen 2, 0, -80, -2, {", ".join(str(k) for k in range(1, 81))}
giLevels ftgen 3, 0, -80, -2, {", ".join(f"{1 / k:.5f}" for k in range(1, 81))}
instr 1
  out adsynt2(0.005, cpsmidinn(p4), giSine, giRatios, giLevels, 80)
endin
"""
_SYNTH = """
SynthDef(\\bank, { |pitch|
    Out.ar(0, Mix(SinOsc.ar(pitch.midicps * (1..80), 0, 0.005 / (1..80))))
}).writeDefFile(".");
0.exit;
"""
_VIOLIN = 40  # the General MIDI program


def csound_s(seconds: float) -> float:
    """Return the CPU time of Csound's `adsynt2` with 80 partials a voice."""
    return csound_cpu_s(_ORCHESTRA, 1, seconds)


class Scsynth:
    """SuperCollider's server with 80 `SinOsc` a voice. sclang compiles the synth once, at first."""

    def __init__(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "a.scd").write_text(_SYNTH)
            environment = {
                **os.environ,
                "QT_QPA_PLATFORM": "offscreen",
                "QTWEBENGINE_DISABLE_SANDBOX": "1",
            }
            subprocess.run(
                ["sclang", "a.scd"],
                cwd=folder,
                env=environment,
                capture_output=True,
                timeout=60,
                check=True,
            )
            self._definition = Path(folder, "bank.scsyndef").read_bytes()

    def __call__(self, seconds: float) -> float:
        """Return the CPU time of a non-real-time render."""
        note_ons = [("/s_new", "bank", -1, 0, 0, "pitch", float(pitch)) for pitch in PITCHES]
        events: list[tuple[float, tuple[Any, ...]]] = [
            (0, ("/d_load", "bank.scsyndef")),
            *((0, note_on) for note_on in note_ons),
            (seconds, ("/c_set", 0, 0)),
        ]
        score = b""
        for time_s, (address, *arguments) in events:
            message = build_msg(address, arguments).dgram
            header = struct.pack(">8sQi", b"#bundle", round(time_s * 2**32), len(message))
            score += struct.pack(">i", len(header) + len(message)) + header + message
        options = f"-D 0 -w 256 -o 1 -z {BLOCK} -N a.osc _ a.wav {RATE_HZ} WAV float"
        return command_cpu_s(
            ["scsynth", *options.split()], {"a.osc": score, "bank.scsyndef": self._definition}
        )


def fluidsynth_s(seconds: float) -> float:
    """Return the CPU time of FluidSynth with one sample a voice, and with its effects off."""
    track = [mido.Message("program_change", channel=n, program=_VIOLIN) for n in range(8)]
    track += [mido.Message("note_on", channel=n // 8, note=key) for n, key in enumerate(PITCHES)]
    track += [mido.Message("control_change", control=120, time=round(960 * seconds))]
    track += [mido.Message("control_change", channel=n, control=120) for n in range(1, 8)]
    with tempfile.TemporaryFile() as file:
        mido.MidiFile(tracks=[mido.MidiTrack(track)]).save(file=file)
        file.seek(0)
        return fluidsynth_file_s(file.read())


def fluidsynth_file_s(midi_file: bytes) -> float:
    """Return the CPU time of FluidSynth for the contents of a MIDI file, with its effects off."""
    options = f"-ni -R 0 -C 0 -r {RATE_HZ} -z {BLOCK} -O float -T raw"
    options += f" -F {os.devnull} {SOUND_FONT} a.mid"
    return command_cpu_s(["fluidsynth", *options.split()], {"a.mid": midi_file})
