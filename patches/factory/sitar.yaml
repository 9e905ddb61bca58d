format_version: 1
description: A sitar
voice: decaying
model: sitar
parameters:
  gain_db: 5.0
  reverb: 0.12
  pressure_db: 0
