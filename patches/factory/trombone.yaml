format_version: 1
description: A tenor trombone
voice: learned
model: trombone
parameters:
  gain_db: 2.7
  reverb: 0.12
