format_version: 1
description: A spectral synthesizer whose eight latents span the factory's instruments
voice: spectral
model: canne
parameters:
  attack_ms: 25
  release_ms: 400
  reverb: 0.2
