format_version: 1
model: concatnet.vapar
effect: anne.vapar
parameters: {effect_b: 2, effect_wet: 0.5}
