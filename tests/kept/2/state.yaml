format_version: 2
parts:
  1: {voice: learned, model: inet.vapar, parameters: {mpe_bend_semitones: 24.0}}
tempo_bpm: 96.0
retuned_keys:
  1: {60: -0.140625, 64: 0.25}
