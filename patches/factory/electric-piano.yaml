format_version: 1
description: A tine electric piano that barks when it is struck hard
voice: fm
parameters:
  algorithm: 5
  # The tine's ping.
  op_1_ratio: 14
  op_1_index: 0.55
  op_1_attack_ms: 0
  op_1_decay_ms: 700
  op_1_sustain_db: -90
  op_2_cents: 3
  op_2_mix: 0.4
  op_2_decay_ms: 3500
  op_2_sustain_db: -90
  op_2_release_ms: 350
  # The body.
  op_3_index: 1.9
  op_3_feedback: 0.25
  op_3_decay_ms: 6000
  op_3_sustain_db: -30
  op_3_release_ms: 800
  op_4_decay_ms: 9000
  op_4_sustain_db: -90
  op_4_release_ms: 350
  fm_velocity_db: 11
  fm_key_db: -3
  fm_gain_db: 4
  reverb: 0.15
