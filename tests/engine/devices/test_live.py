"""Live sessions on the null device, the decoder thread, the recorder and the choice of device."""

import ctypes
import gc
import time
import types
import weakref

import numpy as np
import pytest
import soundfile

from support import RATE_HZ, amplitude_at, click_size, render, steady_engine, wait_until
from vapar.base import audio
from vapar.base.jit import address_of, new_record
from vapar.engine import VaparError
from vapar.engine.core import callback, control_calls, task_function, thread_loops
from vapar.engine.core.kinds import learned
from vapar.engine.core.threads import voice_tasks
from vapar.engine.devices import live, outputs, portaudio
from vapar.engine.engine import commands_of

NULL_OUTPUT = outputs.Output(None, RATE_HZ)
USB_CARD = portaudio.Device(3, "Scarlett 2i2", "ALSA", 2, 44_100, False)
BUILT_IN = portaudio.Device(5, "Built-in Output", "ALSA", 2, 48_000, True)


def run_decoder_jobs(state):
    """Do the waiting decoder jobs on this thread, as the decoder thread would."""
    end = state.job_ring.posted.count
    task_function.compiled().ctypes(address_of(state), voice_tasks.DECODE, end, 1, 0, 1)
    state.job_ring.decoded.count = end


def test_the_null_device_keeps_time_records_and_fades_out(engine, tmp_path):
    start_s = time.monotonic()
    with live.open_session(engine, NULL_OUTPUT, 128, tmp_path / "take.wav"):
        engine.note_on(57)
        wait_until(lambda: commands_of(engine).frame > RATE_HZ // 2)
        with pytest.raises(VaparError, match="device is playing"):
            engine.render(1)
    sound = soundfile.read(tmp_path / "take.wav")[0][:, 0]
    assert len(sound) == commands_of(engine).frame <= (time.monotonic() - start_s) * RATE_HZ + 128
    assert amplitude_at(sound, 220) > 0.05
    assert click_size(sound) < 2e-3
    assert not sound[-500:].any()
    assert [file.name for file in tmp_path.iterdir()] == ["take.wav"]


def test_sound_and_decoding_go_on_while_another_thread_holds_the_gil(engine):
    commands = commands_of(engine)
    with live.open_session(engine, NULL_OUTPUT, 128):
        engine.note_on(60)
        wait_until(lambda: control_calls.read_progress(commands.address).decoded_jobs)
        frame, decoded = commands.frame, control_calls.read_progress(commands.address).decoded_jobs
        ctypes.PyDLL(None).usleep(1_000_000)  # A call through PyDLL holds the GIL.
        assert commands.frame - frame > RATE_HZ // 2
        assert control_calls.read_progress(commands.address).decoded_jobs - decoded > 10


def test_notes_start_and_hold_when_the_decoder_thread_is_late():
    engine = steady_engine(walk_distance=1, pitch_wander=0, attack_depth=0, attack_ms=10)
    state = commands_of(engine).state
    state.has_decoder_thread = True  # No thread is started, so the jobs wait.
    engine.note_on(69)
    sound = np.concatenate([engine.render(128)[:, 0] for _ in range(375)])
    early, later = (amplitude_at(span, 880) for span in (sound[9600:24_000], sound[-14_400:]))
    assert later == pytest.approx(early, rel=0.02)
    assert early > 1e-3
    late = engine.status()["late"]
    assert late > 20
    for _ in range(100):
        run_decoder_jobs(state)
        engine.render(128)
    assert engine.status()["late"] == late


def test_a_replaced_model_is_freed_but_only_after_its_last_job(engine, monkeypatch):
    pack, weak_refs = learned.pack, []

    def pack_and_watch(model):
        packed = pack(model)
        weak_refs.append(weakref.ref(packed.base))
        return packed

    def alive_after_loading():
        """Load the patch again, and return whether each model packed so far is still in memory."""
        engine.load_patch("violin")
        gc.collect()
        return [weak_ref() is not None for weak_ref in weak_refs]

    monkeypatch.setattr(learned, "pack", pack_and_watch)
    state = commands_of(engine).state
    state.has_decoder_thread = True
    engine.load_patch("violin")
    engine.note_on(60)
    render(engine, 0.1)
    assert alive_after_loading() == [True, True]
    run_decoder_jobs(state)
    assert alive_after_loading() == [False, False, True]


def test_only_a_block_that_takes_more_than_its_own_time_is_an_overrun(engine):
    commands, out = commands_of(engine), np.empty((4_096, 2), np.float32)
    gate = new_record(callback.StreamGate)
    gate.is_open.count, gate.state, gate.channels = 1, commands.address, 2

    def run_block(work):
        """Have the device's callback spend a block of 85 ms on `work`, and return the status."""
        function = type(callback.audio_callback().ctypes)(lambda *_: work() or 0)
        gate.callback = ctypes.cast(function, ctypes.c_void_p).value
        callback.device_callback().ctypes(0, out.ctypes.data, len(out), 0, 0, address_of(gate))
        return engine.status()

    def compute():
        end_s = time.thread_time() + 0.1
        while time.thread_time() < end_s:
            pass

    assert run_block(lambda: time.sleep(0.1))["overruns"] == 0
    status = run_block(compute)
    assert (status["overruns"], status["peak_load"] > 1.1) == (1, True)


def test_an_underflow_is_counted_and_the_callers_float_mode_is_kept(engine):
    out = np.empty((128, 2), np.float32)
    callback.audio_callback().ctypes(0, out.ctypes.data, 128, 0, 4, commands_of(engine).address)
    assert engine.status()["xruns"] == 1
    with live.open_session(engine, NULL_OUTPUT, 128):
        pass
    assert np.float32(1e-38) / np.float32(100) > 0


def test_a_recording_that_outgrows_its_format_is_kept_beside_the_old_file(
    engine, tmp_path, monkeypatch
):
    monkeypatch.setattr(audio.writer, "capacity_frames", lambda *_: 5000)
    (tmp_path / "take.wav").write_text("old")
    with (
        pytest.raises(VaparError, match="not whole"),
        live.open_session(engine, NULL_OUTPUT, 128, tmp_path / "take.wav") as session,
    ):
        wait_until(lambda: session.recorder.error)
    assert (tmp_path / "take.wav").read_text() == "old"
    assert soundfile.info(next(tmp_path.glob("*.partial.wav"))).frames == 5000


def test_a_device_that_will_not_open_leaves_the_old_recording(engine, tmp_path, monkeypatch):
    def refuse(*_):
        raise VaparError("busy")

    monkeypatch.setattr(portaudio, "start_stream", refuse)
    (tmp_path / "take.wav").write_text("old")
    output = outputs.Output(USB_CARD, RATE_HZ)
    with pytest.raises(VaparError), live.open_session(engine, output, 128, tmp_path / "take.wav"):
        pass
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_device_is_chosen_by_number_by_name_or_by_default(monkeypatch):
    monkeypatch.setattr(portaudio, "devices", lambda: [USB_CARD, BUILT_IN])
    choices = [
        outputs.choose_output(query, None, print) for query in ("3", "scarlett", None, "null")
    ]
    assert choices == [(USB_CARD, 44_100), (USB_CARD, 44_100), (BUILT_IN, 48_000), NULL_OUTPUT]
    with pytest.raises(VaparError, match="did you mean 'Scarlett 2i2'"):
        outputs.choose_output("Scarlet 2i4", None, print)
    with pytest.raises(VaparError, match="several"):
        outputs.choose_output("alsa", None, print)


def test_a_decoder_thread_that_dies_is_reported_and_restarted(engine, monkeypatch):
    commands, notices, run_decoder = commands_of(engine), [], thread_loops.run_decoder
    monkeypatch.setattr(thread_loops, "run_decoder", lambda *_: None)
    with live.open_session(engine, NULL_OUTPUT, 128) as session:
        engine.note_on(60)
        wait_until(lambda: engine.status()["late"])
        monkeypatch.setattr(thread_loops, "run_decoder", run_decoder)
        session.poll(notices.append)
        wait_until(lambda: control_calls.read_progress(commands.address).decoded_jobs > 3)
        assert engine.status()["voices"] == 1
    assert notices == ["The decoder thread stopped, and starts again."]


def test_on_windows_the_default_device_is_wasapis(monkeypatch):
    hosts = [("MME", 0), ("Windows WASAPI", 1)]
    hosts = [{"name": name, "default_output_device": number} for name, number in hosts]
    card = {"name": "Speakers", "max_output_channels": 2, "default_samplerate": 48e3}
    sounddevice = types.SimpleNamespace(
        query_hostapis=hosts.__getitem__,
        query_devices=lambda: [card | {"index": n, "hostapi": n} for n in range(2)],
        default=types.SimpleNamespace(device={"output": 0}),
    )
    monkeypatch.setattr(portaudio, "_import_sounddevice", lambda: sounddevice)
    assert outputs.choose_output(None, None, print).device.host == "Windows WASAPI"
