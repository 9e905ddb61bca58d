"""The voices: how a note gets one, and how each is started, rendered, mixed and decoded."""
