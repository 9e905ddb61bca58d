"""Learn an instrument, an effect, a spectral synthesizer or a morph from recordings."""

import argparse
import importlib
import importlib.util
from pathlib import Path

from ...base.atomic_file import check_writable
from ...base.errors import VaparError
from ...models import container
from ...models.instrument.limits import MAX_LATENTS
from ...models.instrument.networks import NETWORK_KINDS
from ...models.training.config import (
    AUTOENCODERS,
    DECAYING,
    DEFAULT_STEPS,
    LEARNED,
    MORPH_FORMS,
    SUSTAINED,
    TrainingConfig,
    changed_options,
)
from .. import options

_DEFAULT_CONFIG = TrainingConfig()
_LIBRARIES = ("torch", "joblib", "threadpoolctl")  # Only `[train]` installs these.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `vapar train`."""
    add = parser.add_argument
    help_text = "sound or video files, folders, ZIP, SFZ or SF2: one instrument, one note at a time"
    add("audio", nargs="+", type=Path, metavar="AUDIO", help=help_text)
    options.add_output(parser, "MODEL", "the .vapar file to write")
    help_text = (
        f"{LEARNED} finds whether an instrument's notes are {SUSTAINED} (bowed, blown or sung) or "
        f"{DECAYING} (plucked or struck); the others are an effect, a spectral synthesizer and a "
        "morph (default: %(default)s)"
    )
    add(
        "--kind", type=str.lower, choices=[LEARNED, *DEFAULT_STEPS], default=LEARNED, help=help_text
    )
    help_text = (
        "a morph's network: with a pitch adversary, plain, or with a prior (default: %(default)s)"
    )
    add("--form", type=str.lower, choices=MORPH_FORMS, default=_DEFAULT_CONFIG.form, help=help_text)
    default_steps = ", ".join(f"{steps} for {kind}" for kind, steps in DEFAULT_STEPS.items())
    help_text = f"training steps for each network (default: {default_steps})"
    add("--steps", type=options.integer_in(1, 10_000_000), metavar="N", help=help_text)
    help_text = "the fraction of notes held out to measure the error on (default: 0.1)"
    add("--hold-out", type=options.number_in(0, 0.5), default=0.1, metavar="SHARE", help=help_text)
    add("--credits", default="", metavar="TEXT", help="whom to credit for the recordings")
    options.add_seed(parser)
    add = parser.add_argument_group("a sustained instrument's networks").add_argument
    help_text = "how the networks divide the harmonic and noise envelopes (default: %(default)s)"
    add(
        "--network",
        type=str.lower,
        choices=NETWORK_KINDS,
        default=_DEFAULT_CONFIG.network,
        help=help_text,
    )
    help_text = "the conditional VAE, or a baseline (default: %(default)s)"
    add(
        "--autoencoder",
        type=str.lower,
        choices=AUTOENCODERS,
        default=_DEFAULT_CONFIG.autoencoder,
        help=help_text,
    )
    help_text = "the number of latents in each network (default: %(default)s)"
    max_latents = MAX_LATENTS // 2
    add(
        "--latents",
        type=options.integer_in(1, max_latents),
        default=_DEFAULT_CONFIG.latents,
        metavar="N",
        help=help_text,
    )
    help_text = "the weight of a VAE's prior (default: %(default)s)"
    add(
        "--beta",
        type=options.number_in(0, 100),
        default=_DEFAULT_CONFIG.beta,
        metavar="X",
        help=help_text,
    )
    help_text = (
        "the weight of the loss that hides the pitch from a classifier (default: %(default)s)"
    )
    add(
        "--adversary",
        type=options.number_in(0, 100),
        default=_DEFAULT_CONFIG.adversary,
        metavar="X",
        help=help_text,
    )


def run(args: argparse.Namespace) -> None:
    """Train a model of the chosen kind, resuming an interrupted run if there is one."""
    config = _training_config(args)
    check_writable(args.output)
    _import_libraries()
    from ...models.training import corpus, sources

    paths = corpus.find_files(args.audio)
    if args.output.suffix.lower() != container.SUFFIX:
        options.check_not_an_input(args.output, sources.disk_files(paths))
    args.credits = args.credits.encode(errors="replace").decode()
    if args.kind in (LEARNED, SUSTAINED, DECAYING):
        from threadpoolctl import threadpool_limits

        from . import train_instrument

        # The matrices are small. On a busy machine, more threads only wait for one another.
        with threadpool_limits(1, "blas"):
            train_instrument.run(args, paths, config)
    else:
        from . import train_spectral

        train_spectral.run(
            args, paths, config._replace(steps=args.steps or DEFAULT_STEPS[args.kind])
        )


def _import_libraries() -> None:
    """Import what only training needs, or raise a VaparError that says how to get it."""
    for name in _LIBRARIES:
        if not importlib.util.find_spec(name):
            raise VaparError(
                f'training needs {name}; in Vapar\'s folder, run `pip install ".[train]"`'
            )
        try:
            importlib.import_module(name)
        except MemoryError:
            raise
        except Exception as error:  # A broken installation can raise almost anything.
            cause = " ".join(str(error).split()) or type(error).__name__
            raise VaparError(
                f"training needs {name}, which is installed but does not load ({cause:.200}); "
                f"run `pip install --force-reinstall {name}`"
            ) from error


def _training_config(args: argparse.Namespace) -> TrainingConfig:
    """Return the options other than `--steps`. Refuse an option of another kind of model."""
    names = [name for name in TrainingConfig._fields if name in args and name != "steps"]
    config = TrainingConfig(**{name: vars(args)[name] for name in names})
    for name, kind in changed_options(config).items():
        if args.kind != kind and (args.kind, kind) != (LEARNED, SUSTAINED):
            raise VaparError(f"--{name} is for --kind {kind}; leave it out")
    return config
