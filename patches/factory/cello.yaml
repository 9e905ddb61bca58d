format_version: 1
description: A solo cello, sustained, staccato and pizzicato, from piano to forte
voice: learned
model: cello
parameters:
  gain_db: 1.8
  reverb: 0.2
