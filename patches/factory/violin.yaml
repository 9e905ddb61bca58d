format_version: 1
description: A bowed solo violin with a light vibrato
voice: learned
model: violin
parameters:
  vibrato_cents: 10
  vibrato_hz: 5.8
  reverb: 0.2
