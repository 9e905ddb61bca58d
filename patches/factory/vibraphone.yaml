format_version: 1
description: A vibraphone with soft mallets and no motor
voice: decaying
model: vibraphone
parameters:
  gain_db: 4.3
  reverb: 0.15
  pressure_db: 0
