format_version: 1
description: A bowed solo violin with a light vibrato
voice: learned
model: violin
parameters:
  attack_ms: 70
  release_ms: 550
  vibrato_cents: 14
  vibrato_hz: 5.8
  vibrato_rise_ms: 450
  walk_hz: 0.3
