format_version: 1
description: A bowed double bass, from piano to forte
voice: learned
model: double-bass
parameters:
  gain_db: 3.6
  reverb: 0.15
