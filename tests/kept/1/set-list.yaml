format_version: 1
description: Every way to name a song
songs:
  - fm.yaml
  - {name: Quiet, patch: morph.yaml, tempo_bpm: 90, parameters: {gain_db: -9}}
  - name: Split
    parts:
      1: {patch: learned.yaml, parameters: {highest_key: 59}}
      2: {voice: fm}
