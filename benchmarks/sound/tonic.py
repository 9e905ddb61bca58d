"""Measure how soon the automatic tonic is found beside a drone, and whether it then stays."""

import argparse
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import librosa
import numpy as np
import scipy.signal

from harness import data, singing
from harness.accompanist import drones, singers
from harness.accompanist.drones import RATE_HZ
from vapar.control.follower.follower import Follower
from vapar.engine import Engine
from vapar.models.tracking import tracker
from vapar.patches import scales

SCENE_S, DEADLINE_S, STEP_S, TOLERANCE_CENTS = 30, 10, 0.25, 20
SINGER_RMS = 0.05
HELD_HOPS = 25  # A harmony note is held if it stays within 30 cents for 0.1 s.
RAGAS = (
    *("mohanam", "hindolam", "hamsadhwani", "abhogi", "madhyamavati", "revati", "amritavarshini"),
    *("sriranjani", "hamsanandi", "kalyani", "todi", "mayamalavagowla", "kharaharapriya"),
    *("shanmukhapriya", "charukesi", "saveri"),
)
RECORDED = {
    "tanpura/4.C": "C3",
    "tanpura/6.D": "D3",
    "tanpura/11.G": "G3",
    "tanpura_electronic/Ma_D": "D3",
    "tanpura_electronic/Pa_C": "C3",
    "tanpura_electronic/Pa_Fs": "F#3",
}


class Sound(NamedTuple):
    """A drone or a singer at unit RMS, and its tonic as a MIDI number."""

    name: str
    samples: np.ndarray
    tonic: float


class Setting(NamedTuple):
    """When the drone and the singer start, and the levels of the rest relative to the singer."""

    drone_s: float = 0
    singer_s: float = 3
    drone_db: float = -10
    hum_db: float = -200
    tabla_db: float = -200
    reverb_s: float = 0


SETTINGS = {
    "drone 3 s first": Setting(),
    "together": Setting(singer_s=0),
    "drone 5 s late": Setting(drone_s=5, singer_s=0),
    "drone at -20 dB": Setting(drone_db=-20),
    "with hum, tabla and a room": Setting(hum_db=-20, tabla_db=-10, reverb_s=1.0),
}


def load(name: str) -> np.ndarray:
    """Return a recording at RATE_HZ and unit RMS."""
    samples = librosa.load(data.folder() / name, sr=RATE_HZ)[0]
    return samples / samples.std()


def measured_sa(samples: np.ndarray, nominal: float) -> float:
    """Return the pitch within 60 cents of `nominal` whose first 12 harmonics are strongest."""
    hz, power = scipy.signal.welch(samples, RATE_HZ, nperseg=2 * RATE_HZ, nfft=16 * RATE_HZ)
    pitches = nominal + np.arange(-60, 61) / 100
    harmonics_hz = librosa.midi_to_hz(pitches)[:, None] * np.arange(1, 13)
    return pitches[np.interp(harmonics_hz, hz, np.sqrt(power)).sum(axis=1).argmax()]


def recorded_drones() -> Iterator[Sound]:
    """Yield the stage's tanpuras, each with the Sa that its whole recording has."""
    for name, note in RECORDED.items():
        samples = load(f"stage/{name}.flac")
        yield Sound(name, samples, measured_sa(samples, librosa.note_to_midi(note)))


def harmonium_drones() -> Iterator[Sound]:
    """Yield shruti boxes made of a real harmonium's reeds: Sa, Pa or Ma, and the upper Sa."""
    notes = {round(pitch): (path, pitch) for path, pitch in data.notes("harmonium")}
    for sa, steps in ((48, 7), (50, 5), (53, 7), (55, 7), (57, 5)):
        sound = 0
        for key in (sa, sa + steps, sa + 12):
            nearest = min(notes, key=lambda each, key=key: abs(each - key))
            reed = shifted(load(notes[nearest][0]), key - nearest)[RATE_HZ // 2 : -RATE_HZ // 2]
            sound = sound + np.resize(reed, SCENE_S * RATE_HZ)
        yield Sound(f"harmonium {sa}+{steps}", sound / sound.std(), measured_sa(sound, sa))


def synthetic_drones(count: int, seed: int) -> Iterator[Sound]:
    """Yield tanpuras and shruti boxes in all tunings, at random pitches from A2 to B3."""
    random = np.random.default_rng(seed)
    for index in range(count):
        make, tuning = (
            (drones.tanpura, drones.shruti_box)[index % 2],
            [*drones.RATIOS][index // 2 % 4],
        )
        sa = random.uniform(45, 59)
        samples = make(librosa.midi_to_hz(sa), tuning, SCENE_S, seed + index)
        yield Sound(f"{make.__name__} {tuning} {sa:.2f}", samples, sa)


def real_singers(is_tuning: bool) -> list[Sound]:
    """Return each singer's clips end to end. The pitch class that is sung most counts as tonic."""
    clips: dict[str, list[np.ndarray]] = {}
    for path in sorted((data.folder() / "singing/mir1k").glob("*.flac")):
        if path.name.startswith(singing.UNSEEN_SINGERS) != is_tuning:
            clips.setdefault(path.name.split("_")[0], []).append(load(path))
    for name in () if is_tuning else ("vignesh", "singing-female"):
        clips[name] = [load(f"phrases/{name}.wav")]
    for name in () if is_tuning else ("vocadito_10", "vocadito_14"):
        clips[name] = [load(f"singing/vocadito/{name}.wav")]
    found = []
    for name, sounds in clips.items():
        samples = np.concatenate(sounds)
        pitches = tracker.track(SINGER_RMS * samples, RATE_HZ)[1]["pitch"]
        classes = np.arange(120) / 10
        distances = (pitches[pitches > 0, None] - classes + 6) % 12 - 6
        found.append(Sound(name, samples, classes[np.exp(-8 * distances**2).sum(axis=0).argmax()]))
    return found


def shifted(samples: np.ndarray, semitones: float) -> np.ndarray:
    """Return a sound resampled so that it is this much higher."""
    return librosa.resample(samples, orig_sr=RATE_HZ * 2 ** (semitones / 12), target_sr=RATE_HZ)


def scene(drone: Sound, singer: Sound, setting: Setting, seed: int) -> np.ndarray:
    """Return the microphone's signal, with the singer moved to the drone's key."""
    frames, random = SCENE_S * RATE_HZ, np.random.default_rng(seed)

    def looped(samples: np.ndarray, start_s: float, level_db: float) -> np.ndarray:
        """Return a sound that starts at a time, and repeats to the end of the scene."""
        delay = round(start_s * RATE_HZ)
        return 10 ** (level_db / 20) * np.pad(np.resize(samples, frames - delay), (delay, 0))

    voice = shifted(singer.samples, (drone.tonic - singer.tonic + 6) % 12 - 6)
    sound = looped(voice, setting.singer_s, 0)
    sound += looped(drone.samples, setting.drone_s, setting.drone_db)
    if setting.tabla_db > -100:
        sound += looped(load("stage/tabla_playing/loop_tabla.flac"), 0, setting.tabla_db)
    if setting.reverb_s:
        decay = 10 ** np.linspace(0, -3, round(setting.reverb_s * RATE_HZ))
        tail = random.normal(size=len(decay)) * decay / np.linalg.norm(decay)
        sound = (sound + scipy.signal.fftconvolve(sound, tail)[:frames]) / np.sqrt(2)
    if setting.hum_db > -100:
        sound += looped(drones.hum((50, 60)[seed % 2], SCENE_S, seed), 0, setting.hum_db)
    return (SINGER_RMS * (sound + random.normal(0, 0.003, frames))).astype(np.float32)


def follow(sound: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the tonic, or 0, at the end of each step, and whether it is that of a drone."""
    engine = Engine("drone", rate_hz=RATE_HZ)
    engine.set("drone", "off")
    follower, steps = Follower(engine, RATE_HZ, sound), []
    for _ in range(int(len(sound) / RATE_HZ / STEP_S)):
        engine.render(round(STEP_S * RATE_HZ))
        steps.append((follower.tonic, follower.is_tonic_from_drone))
    return tuple(np.array(steps).T)


def report(title: str, pairs: list[tuple[Sound, Sound]], setting: Setting) -> None:
    """Print in how many scenes the tonic is right from 10 s after the drone's start to the end."""
    passed, found_s, errors, drifts = 0, [], [], []
    for seed, (drone, singer) in enumerate(pairs):
        tonics = follow(scene(drone, singer, setting, seed))[0]
        cents = np.where(tonics > 0, 100 * abs((tonics - drone.tonic + 6) % 12 - 6), 600)
        first = round((setting.drone_s + DEADLINE_S) / STEP_S) - 1
        last_wrong = np.flatnonzero(cents > TOLERANCE_CENTS).max(initial=-1)
        found_s.append((last_wrong + 2) * STEP_S - setting.drone_s)
        errors.append(cents[first:].max())
        drifts.append(100 * np.ptp(tonics[first:]))
        is_right = max(errors[-1], drifts[-1]) <= TOLERANCE_CENTS
        passed += is_right
        if not is_right:
            print(f"  missed: {drone.name} under {singer.name}, by {errors[-1]:.0f} cents")
    print(
        f"{title}: {passed} of {len(pairs)}; found after {np.median(found_s):.2f} s, at worst "
        f"{max(found_s):.2f} s; off by at most {max(errors):.1f} cents; moves by at most "
        f"{max(drifts):.1f} cents",
        flush=True,
    )


def report_no_drone(voices: list[Sound]) -> None:
    """Print how often a drone is reported where there is none, and how often the tonic jumps."""
    for hum_db in (-200, -30, -15):
        false, jumps = 0, 0
        for seed, singer in enumerate(2 * voices):
            silence = Sound("none", np.zeros(1), singer.tonic)
            setting = Setting(singer_s=6 * (seed >= len(voices)), hum_db=hum_db)
            tonics, has_drone = follow(scene(silence, singer, setting, seed))
            false += has_drone.any()
            jumps += np.sum(abs(np.diff(tonics[tonics > 0])) > 0.5)
        title = f"hum at {hum_db} dB" if hum_db > -100 else "singer alone"
        print(f"{title}: a drone in {false} of {2 * len(voices)}; {jumps} jumps of the tonic")


def report_harmony(is_tuning: bool, knows_key: bool) -> None:
    """Print how much of a harmony's held notes lies outside the raga of a synthetic singer.

    The harmony copies the singer's ornaments, so even a known key leaves some outside.
    """
    outside, right = [], []
    for seed, name in enumerate(RAGAS, 0 if is_tuning else 200):
        degrees, tonic = scales.find(name).degrees, 48 + 0.7 * (seed % 12)
        engine = Engine("harmony", rate_hz=RATE_HZ)
        if knows_key:
            engine.set("tonic", librosa.midi_to_hz(tonic))
            engine.set("scale", name)
        follower = Follower(engine, singers.RATE_HZ, singers.raga(tonic, degrees, SCENE_S, seed))
        engine.render(SCENE_S * RATE_HZ)
        played = follower.history_rows(0, follower.row_count)["line_pitches"][:, :2]
        windows = np.lib.stride_tricks.sliding_window_view(played, HELD_HOPS, axis=0)
        held = windows[(np.ptp(windows, axis=2) < 0.3) & windows.all(axis=2)].mean(axis=1)
        outside.append(np.mean(~np.isin(np.rint(held - tonic) % 12, degrees)))
        right.append(abs((follower.tonic - tonic + 6) % 12 - 6) < TOLERANCE_CENTS / 100)
    print(
        f"harmony with no drone, key {'set' if knows_key else 'auto'}: {np.mean(outside):.1%} "
        f"outside the raga, at worst {max(outside):.1%}; the tonic ends right in {sum(right)} of "
        f"{len(RAGAS)}"
    )


def main() -> None:
    """Measure each kind of drone in each setting, and then singers with no drone."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--tuning",
        action="store_true",
        help="use the drones and singers that settings were chosen on",
    )
    is_tuning = parser.parse_args().tuning
    warnings.simplefilter("ignore")
    voices = real_singers(is_tuning)
    kinds = {"synthetic": list(synthetic_drones(24, 0 if is_tuning else 3_000))}
    if not is_tuning:
        kinds = {"recorded": list(recorded_drones()), "harmonium": list(harmonium_drones())} | kinds
    for kind, sounds in kinds.items():
        for turn, (name, setting) in enumerate(SETTINGS.items()):
            pairs = [(each, voices[(n + turn) % len(voices)]) for n, each in enumerate(sounds)]
            if kind == "recorded":
                pairs = [(drone, singer) for drone in sounds for singer in voices]
            report(f"{kind}, {name}", pairs, setting)
    report_no_drone(voices)
    for knows_key in (False, True):
        report_harmony(is_tuning, knows_key)


if __name__ == "__main__":
    main()
