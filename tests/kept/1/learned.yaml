format_version: 1
description: Every key of a learned patch
voice: learned
model: inet.vapar
morph_model: jnet.vapar
contour: contour.csv
path: {seconds: 2, points: [[0, 1], [1, -1]]}
scl: scale.scl
kbm: keys.kbm
parameters: {gain_db: -3, morph: 0.25, gamaka: "off", latent_2: 1.5, mono: "on", tonic: D3, scale: mohanam}
modulation:
  - {from: velocity, to: latent_1, range: [0, 1], curve: exponential, by: expression}
controllers:
  - {from: cc_16, to: pan, range: [-1, 1], curve: smooth, takeover: jump}
