"""Play live, from OSC and MIDI, or as a singer's accompanist."""

import argparse
import contextlib
import math
import sys
import time
from pathlib import Path

from ...base import audio
from ...base.errors import VaparError
from ...control import demo, python_latency
from ...control.context import ControlContext
from ...control.midi.ports import NONE, MidiInputs
from ...control.osc.server import OscServer
from ...control.reloading import PatchReloader
from ...control.restarting_thread import notices
from ...engine import Engine
from ...engine.devices import live, outputs
from ...engine.engine import parts_of
from ...patches.folders import Sandbox
from .. import console, engine_options, follow_options, options, panel_options
from ..status_line import StatusLine

_DEMO_RECORDING = Path("vapar-demo.wav")
_REFRESH_S = 0.1
_COMMAND = (sys.executable, "-m", "vapar.cli")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    what = options.patch_help(f"{options.INSTRUMENT}, or {options.ACCOMPANIST} with --follow")
    add("patch", nargs="?", metavar="PATCH", help=what)
    add("--device", metavar="D", help="a number or name from `vapar devices`, or null")
    what = "the UDP and TCP port; 0 takes any free one (default: 9000)"
    add("--osc-port", type=options.whole(0, 65_535), default=9000, metavar="N", help=what)
    what = "the address to listen on; 0.0.0.0 opens it to the network (default: 127.0.0.1)"
    add("--osc-host", default="127.0.0.1", metavar="H", help=what)
    what = "an input's name, virtual or none; may be repeated (default: virtual and all inputs)"
    add("--midi", action="append", default=[], metavar="PORT", help=what)
    what = "a folder whose files OSC may read and write; may be repeated"
    add("--folder", type=Path, action="append", default=[], metavar="DIR", help=what)
    add("--record", type=Path, metavar="F", help="record the output to a sound file")
    add("--duration", type=options.number(0), metavar="S", help="stop after so many seconds")
    what = f"play a short phrase and stop; with no sound card, record it to {_DEMO_RECORDING}"
    add("--demo", action="store_true", help=what)
    options.add_voices(parser)
    options.add_sound(parser, "the device's", 128)
    panel_options.add_arguments(parser)
    engine_options.add_arguments(parser)
    follow_options.add_arguments(parser)


def run(chosen: argparse.Namespace) -> None:
    record, follows = chosen.record, follow_options.is_wanted(chosen)
    if chosen.patch is None:
        chosen.patch = options.ACCOMPANIST if follows else options.INSTRUMENT
    if record:
        audio.check_output(record)
    remarks: list[str] = []  # held back, so that a mistake gets its one line alone
    stops: list[int] = []
    with contextlib.ExitStack() as stack:
        osc = stack.enter_context(contextlib.closing(OscServer(chosen.osc_host, chosen.osc_port)))
        if web := panel_options.bind(chosen, osc):
            stack.callback(web.close)
        output = outputs.choose_output(chosen.device, chosen.rate, remarks.append)
        outputs.check_channels(output, chosen.channels)
        voice = follow_options.choose(chosen, output) if follows or chosen.listen else None
        midi = stack.enter_context(contextlib.closing(_midi_inputs(chosen.midi, remarks)))
        engine, desk = engine_options.make_desk(chosen, output.rate_hz, not follows, live=True)
        named = [
            file
            for patch in parts_of(engine).patches
            for file in (*patch.stamps, *patch.files.values())
        ]
        fence = Sandbox(
            chosen.folder, {*named, *desk.programs.stamps, *filter(None, [chosen.state])}
        )
        follower = voice.follower(engine, chosen.monitor) if voice and follows else None
        if not follower and follow_options.is_missed(chosen, engine):
            remarks.append("These settings are for an accompanist; add --follow to hear it.")
        effects = [part for part, patch in enumerate(parts_of(engine).patches) if patch.effect]
        if effects:
            remarks.append(_about_effect(engine, effects[0] + 1, bool(voice and voice.source)))
        if not osc.network.has_tcp:
            remarks.append(f"Another program has TCP port {osc.port}, so OSC is on UDP alone.")
        if chosen.demo and not output.device and not record:
            record = _DEMO_RECORDING
        for remark in remarks + engine_options.missing_outputs(engine):
            console.tell(remark)

        stack.enter_context(console.on_signals(lambda number, _: stops.append(number)))
        source = voice.source if voice else None
        with (
            live.open_session(engine, output, chosen.block, record, source) as performance,
            python_latency.low_latency(),
            contextlib.closing(PatchReloader(engine, desk.programs, notices.append)) as reloader,
        ):
            osc.serve(ControlContext(engine, fence, desk, follower, performance, _COMMAND))
            midi.start(desk, notices.append)
            reloader.start()
            if web:
                web.serve(notices.append)
            print(
                f"ready: {chosen.set_list or chosen.state or chosen.patch} on {output.name}, "
                f"{output.rate_hz} Hz, blocks of {chosen.block}; OSC on {osc.host}:{osc.port}; "
                f"MIDI from {', '.join(midi.names) or 'nowhere'}"
                + (f"; {'following' if follows else 'listening to'} {voice.name}" if voice else "")
                + (f"; panel at {web.panel_url}" if web else ""),
                flush=True,
            )
            if web and chosen.panel:
                panel_options.show(web.panel_url)
            with contextlib.closing(StatusLine(osc.context)) as status:
                _attend(chosen, stops, osc, midi, status)
            osc.stop()  # or else it could start a recording that nothing would close
            recorded = performance.recorder and performance.recorder.path
    if recorded:
        console.tell(f"Recorded to {recorded}")


def _about_effect(engine: Engine, part: int, listens: bool) -> str:
    frames = engine.effect_latency_frames
    remark = f"The effect's latency is {frames} samples, {1000 * frames / engine.rate_hz:.1f} ms."
    is_deaf = engine.get("effect_microphone", part=part) and not listens
    return remark + " Add --listen for it to hear the microphone." * bool(is_deaf)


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
    osc: OscServer,
    midi: MidiInputs,
    status: StatusLine,
) -> None:
    """Mind the devices, inform the performer and send the demo, until it is time to stop."""
    packets, stage = demo.packets() if chosen.demo else [], osc.context
    end_s = chosen.duration
    if end_s is None:
        end_s = demo.length_s() if chosen.demo else math.inf
    assert stage.live_session
    began_s = time.monotonic()
    while not stops and (now_s := time.monotonic() - began_s) < end_s:
        while packets and packets[0][0] <= now_s:
            osc.network.send_to_self(packets.pop(0)[1])
        midi.poll()
        stage.live_session.poll(status.tell)
        for _ in range(len(osc.error_replies.latest)):
            status.tell(f"OSC: {osc.error_replies.latest.popleft()}")
        for _ in range(len(notices)):
            status.tell(notices.popleft())
        if stage.follower and stage.follower.finish_if_ended() and chosen.duration is None:
            break
        status.update(osc.counts()["dropped"])
        time.sleep(min(_REFRESH_S, end_s - now_s, packets[0][0] - now_s if packets else math.inf))
