format_version: 1
description: A concert flute with a breath vibrato
voice: learned
model: flute
parameters:
  gain_db: 1.1
  reverb: 0.15
