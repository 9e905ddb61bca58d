format_version: 1
parts:
  1:
    voice: fm
    parameters:
      op_2_ratio: 3.0
      op_2_index: 1.5
      algorithm: 2.0
      delay_ms: 120.0
  2:
    voice: learned
    model: inet.vapar
    description: Every key of a learned patch
    morph_model: jnet.vapar
    contour: contour.csv
    scl: scale.scl
    kbm: keys.kbm
    path:
      seconds: 2.0
      points:
      - [0.0, 1.0]
      - [1.0, -1.0]
    parameters:
      gain_db: -3.0
      morph: 0.25
      walk: path
      tuning: scala
      mono: 'on'
      gamaka: 'off'
      latent_2: 1.5
      output: 2.0
      tonic: 146.8323839587038
      scale: mohanam
    modulation:
    - {from: velocity, to: latent_1, range: [0.0, 1.0], curve: exponential, by: expression}
    controllers:
    - {from: cc_16, to: pan, range: [-1.0, 1.0], curve: smooth, takeover: jump}
  3:
    voice: fm
    parameters:
      op_2_ratio: 3.0
      op_2_index: 1.5
      algorithm: 2.0
      delay_ms: 120.0
  4:
    voice: fm
    parameters:
      op_2_ratio: 3.0
      op_2_index: 1.5
      algorithm: 2.0
      delay_ms: 120.0
  5:
    voice: fm
    parameters:
      op_2_ratio: 3.0
      op_2_index: 1.5
      algorithm: 2.0
      delay_ms: 120.0
  6:
    voice: fm
    parameters:
      op_2_ratio: 3.0
      op_2_index: 1.5
      algorithm: 2.0
      delay_ms: 120.0
  7:
    voice: fm
    parameters:
      op_2_ratio: 3.0
      op_2_index: 1.5
      algorithm: 2.0
      delay_ms: 120.0
  8:
    voice: fm
    parameters:
      op_2_ratio: 3.0
      op_2_index: 1.5
      algorithm: 2.0
      delay_ms: 120.0
  9:
    voice: fm
    parameters:
      op_2_ratio: 3.0
      op_2_index: 1.5
      algorithm: 2.0
      delay_ms: 120.0
  10:
    voice: fm
    parameters:
      op_2_ratio: 3.0
      op_2_index: 1.5
      algorithm: 2.0
      delay_ms: 120.0
  11:
    voice: fm
    parameters:
      op_2_ratio: 3.0
      op_2_index: 1.5
      algorithm: 2.0
      delay_ms: 120.0
  12:
    voice: fm
    parameters:
      op_2_ratio: 3.0
      op_2_index: 1.5
      algorithm: 2.0
      delay_ms: 120.0
  13:
    voice: fm
    parameters:
      op_2_ratio: 3.0
      op_2_index: 1.5
      algorithm: 2.0
      delay_ms: 120.0
  14:
    voice: fm
    parameters:
      op_2_ratio: 3.0
      op_2_index: 1.5
      algorithm: 2.0
      delay_ms: 120.0
  15:
    voice: fm
    parameters:
      op_2_ratio: 3.0
      op_2_index: 1.5
      algorithm: 2.0
      delay_ms: 120.0
  16:
    voice: fm
    parameters:
      op_2_ratio: 3.0
      op_2_index: 1.5
      algorithm: 2.0
      delay_ms: 120.0
tempo_bpm: 77.0
