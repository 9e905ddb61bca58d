"""The synthesizer engine: send it notes, and take blocks of sound."""

from ..base.errors import VaparError
from .engine import Engine

__all__ = ["Engine", "VaparError"]
