"""An engine on a device, with its decoder thread and perhaps a recorder."""

import contextlib
import re
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from ...base.errors import VaparError
from ..command_queue import CommandQueue, Event
from ..compiled_thread import CompiledThread
from ..core import callback
from ..core.events import event_queue
from ..engine import Engine, commands_of
from . import portaudio, recorder
from .outputs import Output
from .portaudio import Device, Input
from .recorder import Recorder
from .streams import Streams

FADE_OUT_S = 0.1
_STALL_S = 1.0
_LONGEST_LOOK_S = 0.2  # a longer wait between two looks means that this process was stopped too
_RETRY_S = 0.5
_CARD_NUMBER = re.compile(r"\(hw:\d+,")  # ALSA may give a card another one when it returns


class LiveSession:
    """While its device is gone, the null device stands in: notes, OSC and recording go on."""

    def __init__(
        self, link: CommandQueue, output: Output, frames: int, source: Input | None
    ) -> None:
        self.recorder: Recorder | None = None
        self.device_lost = False
        self._link, self._output, self._frames, self._source = link, output, frames, source
        self._recording = threading.Lock()
        self._streams: Streams | None = None
        self._frame, self._looked_s, self._stalled_s, self._tried_s = -1, 0.0, 0.0, 0.0
        self._obstacle = ""
        self._decoder: CompiledThread | None = None

    def start_decoder(self) -> None:
        old, self._decoder = self._decoder, CompiledThread(callback.run_decoder, self._link.address)
        self._decoder.start()
        if old:
            old.close()

    def stop_decoder(self) -> None:
        if self._decoder:
            self._decoder.close()

    def start_recording(self, path: Path) -> None:
        with self._recording:
            if self.recorder:
                raise VaparError(f"it records to {self.recorder.path} already; stop that first")
            self.recorder = Recorder(self._link, path)

    def stop_recording(self, keep: bool = True) -> Path | None:
        with self._recording:
            ended, self.recorder = self.recorder, None
            if ended:
                ended.close(keep)
            return ended.path if ended else None

    def poll(self, tell: Callable[[str], None]) -> None:
        """Call often from the main thread: it notices a lost device, and looks for its return."""
        if self._decoder and self._decoder.has_died:  # notes have held their last envelopes
            tell("The decoder thread stopped, and starts again.")
            self.start_decoder()
        now_s, frame = time.monotonic(), self._link.frame
        waited_s = min(now_s - self._looked_s, _LONGEST_LOOK_S)
        self._stalled_s = self._stalled_s + waited_s if frame == self._frame else 0.0
        self._frame, self._looked_s = frame, now_s
        stalled = self._stalled_s > _STALL_S + self._frames / self._link.rate_hz
        if self.device_lost and now_s - self._tried_s > _RETRY_S:
            self._seek(tell)
            self._tried_s = time.monotonic()
        elif stalled and (self.device_lost or not self._output.device):
            tell("The null device stopped, and starts again.")
            self.play_on(
                Output(None, self._link.rate_hz), self._source if not self.device_lost else None
            )
        elif stalled:
            tell(f"The audio device has stopped. Waiting for {self._output.name} to return.")
            self.device_lost, self._obstacle = True, ""
            self.play_on(Output(None, self._link.rate_hz), None)

    def play_on(self, output: Output, source: Input | None) -> None:
        old, self._streams = self._streams, Streams(self._link, output, source, self._frames)
        if old:
            old.stand()
        self._streams.sit()
        self._stalled_s = 0.0
        if old:
            old.close()

    def _seek(self, tell: Callable[[str], None]) -> None:
        assert self._output.device
        try:
            portaudio.shut_down()
            portaudio.start_up()
            device = _same(self._output.device, "output")
            microphone = self._source and _same(self._source.device, "input")
            if not device:
                return
            source = (
                Input(microphone, self._source.channel) if self._source and microphone else None
            )
            if not portaudio.takes_rate(device, self._link.rate_hz):
                raise VaparError(f"it now refuses {self._link.rate_hz} Hz; set it to that rate")
            self.play_on(Output(device, self._link.rate_hz), source)
        except VaparError as error:
            if str(error) != self._obstacle:
                self._obstacle = str(error)
                tell(f"Cannot resume yet: {error}.")
            return
        self.device_lost = False
        tell("The audio device is back.")

    def close(self) -> None:
        """Wait for the fade, and for the device to play it, unless the device has stopped."""
        if not self._streams:
            return
        link, rate_hz = self._link, self._link.rate_hz
        with contextlib.suppress(VaparError):
            link.send([Event(event_queue.FADE_OUT, value=FADE_OUT_S)])
            frames = int(1.5 * FADE_OUT_S * rate_hz) + 3 * self._frames
            end, deadline = link.frame + frames, time.monotonic() + 1 + frames / rate_hz
            while link.frame < end and time.monotonic() < deadline:
                time.sleep(0.005)
        self._streams.stand()
        self._streams.close()


def _same(old: Device, kind: str) -> Device | None:
    def identity(device: Device) -> str:
        return _CARD_NUMBER.sub("", str(device))

    return next((new for new in portaudio.devices(kind) if identity(new) == identity(old)), None)


@contextlib.contextmanager
def open_session(
    engine: Engine,
    output: Output,
    block_frames: int,
    record: Path | None = None,
    source: Input | None = None,
) -> Iterator[LiveSession]:
    """Play until the block ends, then fade out for good and close the recording."""
    link = commands_of(engine)
    performance, started = LiveSession(link, output, block_frames, source), False
    recorder.warm_up(link)
    if record:
        performance.start_recording(record)
    try:
        with _decoder_thread(link, performance), contextlib.closing(performance):
            if output.device:  # compile the stand-in now, and not while it is needed
                Streams(link, Output(None, output.rate_hz), None, block_frames).close()
            performance.play_on(output, source)
            started = True
            yield performance
    finally:
        performance.stop_recording(keep=started)


@contextlib.contextmanager
def _decoder_thread(link: CommandQueue, performance: LiveSession) -> Iterator[None]:
    link.prefault_memory()
    performance.start_decoder()
    link.is_live = link.state.has_decoder_thread = True
    try:
        yield
    finally:
        link.is_live = False
        performance.stop_decoder()
    link.state.has_decoder_thread = False
