format_version: 1
description: Tubular bells
voice: decaying
model: tubular-bells
parameters:
  gain_db: 4.0
  reverb: 0.15
  pressure_db: 0
