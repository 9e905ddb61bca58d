format_version: 1
description: A grand piano, from pianissimo to fortissimo
voice: decaying
model: piano
parameters:
  gain_db: 6.8
  reverb: 0.12
  pressure_db: 0
