format_version: 1
description: A tuba
voice: learned
model: tuba
parameters:
  gain_db: 3.0
  reverb: 0.12
