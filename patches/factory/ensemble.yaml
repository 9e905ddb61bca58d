format_version: 1
description: Six violins in unison, spread across a hall
voice: learned
model: violin
parameters:
  gain_db: -1.9
  ensemble_players: 6
  variety: 0.5
  vibrato_cents: 13
  vibrato_hz: 5.35
  irregularity: 0.7
  reverb: 0.45
  reverb_s: 1.9
