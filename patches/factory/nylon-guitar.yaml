format_version: 1
description: A classical guitar with nylon strings
voice: decaying
model: nylon-guitar
parameters:
  gain_db: 7.7
  reverb: 0.12
  pressure_db: 0
