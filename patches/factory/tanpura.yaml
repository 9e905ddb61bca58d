format_version: 1
description: A plucked tanpura alone, tuned to Pa. It stays when another patch is loaded
voice: learned
model: violin
parameters:
  accompany: "off"
  drone: tanpura
