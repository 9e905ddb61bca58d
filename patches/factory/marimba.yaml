format_version: 1
description: A marimba with cord mallets
voice: decaying
model: marimba
parameters:
  gain_db: 7.3
  reverb: 0.15
  pressure_db: 0
