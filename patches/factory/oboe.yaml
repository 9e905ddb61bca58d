format_version: 1
description: An oboe
voice: learned
model: oboe
parameters:
  gain_db: 1.4
  reverb: 0.15
