format_version: 1
description: Slow bows and a wide vibrato
voice: learned
model: violin # a factory model, or a .vapar file, named from this file's folder
parameters:
  attack_ms: 600
  release_ms: 1800
  glide_ms: 120
  vibrato_cents: 24
  noise_db: 3
