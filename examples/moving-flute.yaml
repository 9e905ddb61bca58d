format_version: 1
description: A flute that drifts in time with the clock, and spits when it is struck hard
model: flute
parameters:
  reverb: 0.2
  lfo_1_beats: 4
  envelope_1_decay_ms: 250
modulation:
  - {from: lfo_1, to: pan, range: [-0.6, 0.6]}
  - {from: envelope_1, by: velocity, to: noise_db, range: 12}
  - {from: pressure, to: vibrato_cents, range: 30, curve: exponential}
controllers:
  - {from: cc_16, to: latent_1, range: [-2, 2]}
