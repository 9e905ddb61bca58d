"""The accompanist: it listens to a singer on the audio thread, and leads the engine's lines."""
