"""Finding recordings in folders, ZIP archives, SFZ instruments and SoundFonts."""
