# vapar play --set-list examples/set-list.yaml
format_version: 1
songs:
  - violin
  - slow-violin.yaml
  - name: Split
    tempo_bpm: 96
    parts:
      1: {patch: cello, parameters: {highest_key: 59}}
      2: {patch: flute, parameters: {midi_channel: 1, lowest_key: 60}}
  - name: Alap
    patch: moving-flute.yaml
    parameters: {tuning: just, tonic: D}
