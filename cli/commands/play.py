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
_POLL_INTERVAL_S = 0.1
_VAPAR_COMMAND = (sys.executable, "-m", "vapar.cli")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `vapar play`."""
    add = parser.add_argument
    help_text = options.patch_help(
        f"{options.DEFAULT_PATCH}, or {options.DEFAULT_FOLLOW_PATCH} with --follow"
    )
    add("patch", nargs="?", metavar="PATCH", help=help_text)
    add("--device", metavar="D", help="a number or name from `vapar devices`, or null")
    help_text = "the UDP and TCP port; 0 picks any free port (default: 9000)"
    add("--osc-port", type=options.integer_in(0, 65_535), default=9000, metavar="N", help=help_text)
    help_text = "the address to listen on; 0.0.0.0 opens it to the network (default: 127.0.0.1)"
    add("--osc-host", default="127.0.0.1", metavar="H", help=help_text)
    help_text = (
        "an input's name, virtual or none; may be repeated (default: virtual and all inputs)"
    )
    add("--midi", action="append", default=[], metavar="PORT", help=help_text)
    help_text = "a folder whose files OSC may read and write; may be repeated"
    add("--folder", type=Path, action="append", default=[], metavar="DIR", help=help_text)
    add("--record", type=Path, metavar="F", help="record the output to a sound file")
    add("--duration", type=options.number_in(0), metavar="S", help="stop after this many seconds")
    help_text = f"play a short phrase and stop; with no sound card, record it to {_DEMO_RECORDING}"
    add("--demo", action="store_true", help=help_text)
    options.add_voices(parser)
    options.add_render_options(parser, "the device's", 128)
    panel_options.add_arguments(parser)
    engine_options.add_arguments(parser)
    follow_options.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    """Open the ports and devices, play until it is time to stop, and close them all in order."""
    record_path, follows = args.record, follow_options.should_follow(args)
    general_midi = args.patch is None and not follows
    if args.patch is None:
        args.patch = options.DEFAULT_FOLLOW_PATCH if follows else options.DEFAULT_PATCH
    if record_path:
        audio.check_output(record_path)
    # Messages wait until the setup has succeeded, so that an error is the only line printed.
    messages: list[str] = []
    stop_signals: list[int] = []
    with contextlib.ExitStack() as stack:
        osc = stack.enter_context(contextlib.closing(OscServer(args.osc_host, args.osc_port)))
        if web := panel_options.bind_web_server(args, osc):
            stack.callback(web.close)
        output = outputs.choose_output(args.device, args.rate, messages.append)
        outputs.check_channels(output, args.channels)
        singer = (
            follow_options.choose_singer_input(args, output) if follows or args.listen else None
        )
        midi = stack.enter_context(contextlib.closing(_open_midi_inputs(args.midi, messages)))
        router = engine_options.make_live_router(args, output.rate_hz, general_midi)
        engine, router.programs.notify = router.engine, notices.append
        patch_files = [
            file
            for patch in parts_of(engine).patches
            for file in (*patch.stamps, *patch.files.values())
        ]
        sandbox = Sandbox(
            args.folder, {*patch_files, *router.programs.stamps, *filter(None, [args.state])}
        )
        follower = singer.make_follower(engine, args.monitor) if singer and follows else None
        if not follower and follow_options.expects_singer(args, engine):
            messages.append("These settings are for an accompanist; add --follow to hear it.")
        effect_parts = [part for part, patch in enumerate(parts_of(engine).patches) if patch.effect]
        if effect_parts:
            messages.append(
                _effect_message(engine, effect_parts[0] + 1, bool(singer and singer.source))
            )
        if not osc.network.has_tcp:
            messages.append(f"Another program has TCP port {osc.port}, so OSC is on UDP alone.")
        if args.demo and not output.device and not record_path:
            record_path = _DEMO_RECORDING
        for message in messages + engine_options.output_channel_warnings([router], args.channels):
            console.notify(message)

        stack.enter_context(console.on_signals(lambda number, _: stop_signals.append(number)))
        source = singer.source if singer else None
        with (
            live.open_session(engine, output, args.block, record_path, source) as session,
            python_latency.low_latency(),
            contextlib.closing(PatchReloader(engine, router.programs, notices.append)) as reloader,
        ):
            osc.serve(ControlContext(engine, sandbox, router, follower, session, _VAPAR_COMMAND))
            midi.start(router, notices.append)
            reloader.start()
            if web:
                web.serve(notices.append)
            ready_line = (
                f"ready: {args.set_list or args.state or args.patch} on {output.name}, "
                f"{output.rate_hz} Hz, blocks of {args.block}; OSC on {osc.host}:{osc.port}; "
                f"MIDI from {', '.join(midi.names) or 'nowhere'}"
            )
            if singer:
                ready_line += f"; {'following' if follows else 'listening to'} {singer.name}"
            if web:
                ready_line += f"; panel at {web.panel_url}"
            print(ready_line, flush=True)
            if web and args.panel:
                panel_options.open_in_browser(web.panel_url)
            with contextlib.closing(StatusLine(osc.context)) as status:
                _poll_until_stopped(args, stop_signals, osc, midi, status)
            # Stop OSC first, or it could start a recording that nothing would close.
            osc.stop()
            recorded_path = session.recorder and session.recorder.path
    if recorded_path:
        console.notify(f"Recorded to {recorded_path}")


def _effect_message(engine: Engine, part: int, has_microphone: bool) -> str:
    """Return a message with the effect's latency, and a hint if it needs the microphone."""
    frames = engine.effect_latency_frames
    message = f"The effect's latency is {frames} samples, {1000 * frames / engine.rate_hz:.1f} ms."
    lacks_microphone = engine.get("effect_microphone", part=part) and not has_microphone
    return message + " Add --listen for it to hear the microphone." * bool(lacks_microphone)


def _open_midi_inputs(names: list[str], messages: list[str]) -> MidiInputs:
    """Open the MIDI inputs. If none was named, a failure only adds a line to `messages`."""
    try:
        return MidiInputs(names)
    except VaparError as error:
        if names:
            raise
        messages.append(f"Playing without MIDI: {error}.")
        return MidiInputs([NONE])


def _poll_until_stopped(
    args: argparse.Namespace,
    stop_signals: list[int],
    osc: OscServer,
    midi: MidiInputs,
    status: StatusLine,
) -> None:
    """Poll the devices, print messages and the status, and send the demo's notes, on this thread.

    Return when a signal is added to `stop_signals`, when the duration or the demo is over, or when
    the singer's recording has ended.
    """
    demo_packets, context = demo.packets() if args.demo else [], osc.context
    end_s = args.duration
    if end_s is None:
        end_s = demo.length_s() if args.demo else math.inf
    assert context.live_session
    start_s = time.monotonic()
    while not stop_signals and (now_s := time.monotonic() - start_s) < end_s:
        while demo_packets and demo_packets[0][0] <= now_s:
            osc.network.send_to_self(demo_packets.pop(0)[1])
        midi.poll()
        context.live_session.poll(status.notify)
        for _ in range(len(osc.error_replies.latest)):
            status.notify(f"OSC: {osc.error_replies.latest.popleft()}")
        for _ in range(len(notices)):
            status.notify(notices.popleft())
        if context.follower and context.follower.finish_if_ended() and args.duration is None:
            break
        status.update(osc.counts()["dropped"])
        next_packet_s = demo_packets[0][0] if demo_packets else math.inf
        time.sleep(min(_POLL_INTERVAL_S, end_s - now_s, next_packet_s - now_s))
