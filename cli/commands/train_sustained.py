"""The part of `vapar train` for bowed, blown and sung notes."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

from ...base import audio
from ...engine.offline import replay_fit
from ...models.analysis.timing import FRAME_RATE_HZ, RATE_HZ
from ...models.instrument import articulations
from ...models.instrument.model import Model
from ...models.training import corpus
from ...models.training.config import TrainingConfig
from ...models.training.corpus import Recording
from ...models.training.instrument import families, trainer
from ...models.training.resume_cache import ResumeCache
from .. import console

_REPLAY_S, _MIN_REPLAY_S = 90.0, 10.0  # So much is replayed in all, in pieces no shorter.


def analyse(paths: Sequence[Path], resume_cache: ResumeCache) -> list[Recording]:
    """Return the recordings that have notes, and name all that is skipped."""
    recordings = []
    with console.progress("Analysing", len(paths)) as advance:
        for recording in corpus.analyse_files(paths, resume_cache):
            if recording.notes:
                recordings.append(recording)
            else:
                console.notify(f"Skipped {recording.path}: {recording.skip_reason}")
            for chord in recording.skipped_chords:
                console.notify(f"Skipped {recording.path.with_name(chord)}: it is a chord")
            advance(1)
    return recordings


def train(recordings: Sequence[Recording], config: TrainingConfig, hold_out: float) -> Model:
    """Return a model of all the recordings' articulations, and report what it has learned."""
    recordings, room = corpus.remove_room(recordings)
    training_notes, held_out = trainer.split_notes(recordings, hold_out)
    seconds = sum(note.usable.sum() for note in training_notes) / FRAME_RATE_HZ
    print(
        f"Training on {console.counted(len(training_notes), 'note')}, {seconds:.0f} s of sound",
        flush=True,
    )
    with console.progress("Training", config.steps) as advance:
        model = trainer.train(training_notes, config, advance)
    if room.wet:
        reverb = {"reverb": round(min(room.wet, 1.0), 3), "reverb_s": round(room.decay_s, 2)}
        model = dataclasses.replace(model, defaults=model.defaults | reverb)
    if phrases := _phrases_to_replay(recordings, model):
        with console.progress("Replaying", replay_fit.ROUNDS) as advance:
            model = replay_fit.fit(model, phrases, lambda: advance(1))
    if held_out:
        errors = trainer.reconstruction_errors(model, held_out)
        print(
            f"Error on {console.counted(len(held_out), 'note')}, held out: "
            f"harmonics {errors.harmonic_db:.2f} dB, noise {errors.noise_db:.2f} dB"
        )
    else:
        print("No notes were held out, so no error was measured")
    joins = sum(note.join is not None for note in training_notes)
    _describe_phrasing(model, joins, families.identify(training_notes).name)
    return dataclasses.replace(model, held_out=tuple(note.name for note in held_out))


def _phrases_to_replay(recordings: Sequence[Recording], model: Model) -> list[replay_fit.Phrase]:
    """Return the openings of the first articulation's phrases, up to _REPLAY_S in all."""
    scores = [
        (recording.path, score)
        for recording in recordings
        if articulations.name_for(recording.path) == model.articulation
        and (score := corpus.score_of(recording)) is not None
    ]
    phrases, each_s = [], max(_REPLAY_S / max(len(scores), 1), _MIN_REPLAY_S)
    remaining_s = _REPLAY_S
    for path, score in scores:
        score = score[score[:, 0] < score[0, 0] + min(each_s, remaining_s)]
        if len(score):
            samples, rate_hz = corpus.read(path)
            start_s, end_s = max(score[0, 0] - 0.2, 0), score[-1, 1] + 0.2
            excerpt = samples[round(start_s * rate_hz) : round(end_s * rate_hz)]
            sound = audio.resample(excerpt, rate_hz, RATE_HZ)
            phrases.append(replay_fit.Phrase(sound, score - [start_s, start_s, 0, 0]))
            remaining_s -= end_s - start_s
    return phrases


def _describe_phrasing(model: Model, joins: int, family: str) -> None:
    """Print what the model has learned of joins, vibrato and the room."""
    if model.joins:
        learned = f"Learned from {joins} joins between notes"
        print(learned if joins else f"The notes are isolated, so they get the joins of {family}")
    if cents := model.defaults.get("vibrato_cents"):
        print(f"Vibrato: {cents:.0f} cents at {model.defaults['vibrato_hz']:.1f} Hz")
    if "reverb" in model.defaults:
        decay_s = model.defaults["reverb_s"]
        print(
            f"The room rings for {decay_s:.1f} s. It plays as reverb; --set reverb=0 turns it off"
        )
