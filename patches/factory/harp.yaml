format_version: 1
description: A concert harp, whose strings ring on
voice: decaying
model: harp
parameters:
  gain_db: 6.8
  reverb: 0.15
  pressure_db: 0
