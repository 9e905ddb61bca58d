format_version: 1
description: A bowed solo cello, sustained and staccato, from piano to forte
voice: learned
model: cello
parameters:
  gain_db: 2.2
  reverb: 0.2
