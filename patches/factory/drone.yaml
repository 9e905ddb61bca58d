format_version: 1
description: Tonic and fifth alone. The drone stays when another patch is loaded
voice: learned
model: violin
parameters:
  accompany: "off"
  drone: fifth
  attack_ms: 400
  release_ms: 900
