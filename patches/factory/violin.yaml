format_version: 1
description: A bowed solo violin with its player's vibrato, from piano to forte
voice: learned
model: violin
parameters:
  vibrato_cents: 12.4
  vibrato_hz: 5.35
  vibrato_delay_ms: 0
  vibrato_rise_ms: 50
  irregularity: 0.76
  reverb: 0.2
