format_version: 1
description: A plucked cello, which also stands in for pizzicato strings
voice: learned
model: cello
parameters:
  gain_db: 1.8
  articulation: pizzicato
  pressure_db: 0
  reverb: 0.2
