"""Play live, from OSC and MIDI, or as a singer's accompanist."""

import argparse
import contextlib
import math
import time
from pathlib import Path

from ..control import demo, interpreter
from ..control.follower.follower import Follower
from ..control.midi_ports import NONE, MidiInputs
from ..control.osc_server import OscServer
from ..engine import live, outputs
from ..engine.engine import link_of
from ..engine.link import Link
from ..engine.recorder import Recorder
from ..models import audio
from ..models.errors import VaparError
from . import console, options, singer
from .status import StatusLine

_DEMO_RECORDING = Path("vapar-demo.wav")
_REFRESH_S = 0.1
_STALL_S = 3.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    what = options.patch_help(f"{options.INSTRUMENT}, or {options.ACCOMPANIST} with --follow")
    add("patch", nargs="?", metavar="PATCH", help=what)
    add("--device", metavar="D", help="a number or name from `vapar devices`, or null")
    what = "the UDP port; 0 takes any free one (default: 9000)"
    add("--osc-port", type=options.whole(0, 65_535), default=9000, metavar="N", help=what)
    what = "the address to listen on; 0.0.0.0 opens it to the network (default: 127.0.0.1)"
    add("--osc-host", default="127.0.0.1", metavar="H", help=what)
    what = "an input's name, virtual or none; may be repeated (default: virtual and all inputs)"
    add("--midi", action="append", default=[], metavar="PORT", help=what)
    add("--record", type=Path, metavar="F", help="record the output to a sound file")
    add("--duration", type=options.number(0), metavar="S", help="stop after so many seconds")
    what = f"play a short phrase and stop; with no sound card, record it to {_DEMO_RECORDING}"
    add("--demo", action="store_true", help=what)
    options.add_voices(parser)
    options.add_sound(parser, "the device's", 128)
    singer.add_arguments(parser)


def run(chosen: argparse.Namespace) -> None:
    record, follows = chosen.record, singer.is_wanted(chosen)
    if chosen.patch is None:
        chosen.patch = options.ACCOMPANIST if follows else options.INSTRUMENT
    if record:
        audio.check_output(record)
    remarks: list[str] = []  # held back, so that a mistake gets its one line alone
    stops: list[int] = []
    with contextlib.ExitStack() as stack:
        osc = stack.enter_context(contextlib.closing(OscServer(chosen.osc_host, chosen.osc_port)))
        output = outputs.choose(chosen.device, chosen.rate, remarks.append)
        voice = singer.choose(chosen, output) if follows else None
        midi = stack.enter_context(contextlib.closing(_midi_inputs(chosen.midi, remarks)))
        engine = options.make_engine(chosen, output.rate_hz)
        follower = voice.follower(engine, chosen.monitor) if voice else None
        if not follower and singer.is_missed(chosen, engine):
            remarks.append("These settings are for an accompanist; add --follow to hear it.")
        if chosen.demo and not output.device and not record:
            record = _DEMO_RECORDING
        for remark in remarks:
            console.tell(remark)

        stack.enter_context(console.on_signals(lambda number, _: stops.append(number)))
        with (
            live.playing(
                engine, output, chosen.block, record, voice.source if voice else None
            ) as recorder,
            interpreter.responsive(),
        ):
            osc.serve(engine, follower)
            midi.serve(engine)
            print(
                f"ready: {chosen.patch} on {output.name}, {output.rate_hz} Hz, blocks of "
                f"{chosen.block}; OSC on {osc.host}:{osc.port}; "
                f"MIDI from {', '.join(midi.names) or 'nowhere'}"
                + (f"; following {voice.name}" if voice else ""),
                flush=True,
            )
            with contextlib.closing(StatusLine(engine, follower)) as status:
                _attend(chosen, stops, link_of(engine), osc, recorder, follower, status)
    if record:
        console.tell(f"Recorded to {record}")


def _midi_inputs(names: list[str], remarks: list[str]) -> MidiInputs:
    try:
        return MidiInputs(names)
    except VaparError as error:
        if names:
            raise
        remarks.append(f"Playing without MIDI: {error}.")
        return MidiInputs([NONE])


def _attend(
    chosen: argparse.Namespace,
    stops: list[int],
    link: Link,
    osc: OscServer,
    recorder: Recorder | None,
    follower: Follower | None,
    status: StatusLine,
) -> None:
    """Keep the performer informed, and send the demo, until it is time to stop."""
    packets = demo.packets() if chosen.demo else []
    end_s = chosen.duration
    if end_s is None:
        end_s = demo.length_s() if chosen.demo else math.inf
    began_s, frame, stalled_s, warned = time.monotonic(), -1, 0.0, False
    while not stops and (now_s := time.monotonic() - began_s) < end_s:
        while packets and packets[0][0] <= now_s:
            osc.send_to_self(packets.pop(0)[1])
        for _ in range(len(osc.complaints)):
            status.tell(f"OSC: {osc.complaints.popleft()}")
        if recorder and recorder.problem and not warned:
            warned = True
            status.tell(f"Recording has stopped: {recorder.problem}.")
        if follower and follower.wind_up() and chosen.duration is None:
            break
        status.update()
        nap_s = min(_REFRESH_S, end_s - now_s, packets[0][0] - now_s if packets else math.inf)
        frame, stalled_s = link.frame, stalled_s + nap_s if link.frame == frame else 0.0
        if stalled_s > _STALL_S + chosen.block / link.state.rate_hz:
            raise VaparError("the audio device has stopped; reconnect it and start again")
        time.sleep(nap_s)
