format_version: 1
description: A concert flute with a breath vibrato
voice: learned
model: flute
parameters:
  gain_db: 2.0
  vibrato_cents: 4.1
  vibrato_hz: 5
  vibrato_delay_ms: 0
  vibrato_rise_ms: 150
  irregularity: 1
  reverb: 0.15
