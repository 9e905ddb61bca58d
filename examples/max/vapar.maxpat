{
  "patcher": {
    "fileversion": 1,
    "appversion": {
      "major": 8,
      "minor": 0,
      "revision": 0,
      "architecture": "x64",
      "modernui": 1
    },
    "rect": [
      100,
      100,
      620,
      480
    ],
    "boxes": [
      {"box": {"id": "obj-1", "maxclass": "comment", "numinlets": 1, "numoutlets": 0, "patching_rect": [20, 15, 560, 22], "text": "Start \"vapar play\" in a terminal, then click the keys. Vapar opens MIDI keyboards itself."}},
      {"box": {"id": "obj-2", "maxclass": "newobj", "numinlets": 1, "numoutlets": 0, "patching_rect": [20, 420, 150, 22], "text": "udpsend 127.0.0.1 9000"}},
      {"box": {"id": "obj-3", "maxclass": "kslider", "numinlets": 2, "numoutlets": 2, "patching_rect": [20, 50, 336, 53], "mode": 1, "outlettype": ["", ""]}},
      {"box": {"id": "obj-5", "maxclass": "newobj", "numinlets": 2, "numoutlets": 1, "patching_rect": [20, 120, 70, 22], "text": "pack 0 0", "outlettype": [""]}},
      {"box": {"id": "obj-6", "maxclass": "newobj", "numinlets": 1, "numoutlets": 1, "patching_rect": [20, 150, 110, 22], "text": "prepend /note/on", "outlettype": [""]}},
      {"box": {"id": "obj-7", "maxclass": "flonum", "numinlets": 1, "numoutlets": 2, "patching_rect": [160, 150, 50, 22], "format": 6, "outlettype": ["", ""]}},
      {"box": {"id": "obj-8", "maxclass": "message", "numinlets": 2, "numoutlets": 1, "patching_rect": [160, 180, 70, 22], "text": "/latent $1", "outlettype": [""]}},
      {"box": {"id": "obj-9", "maxclass": "flonum", "numinlets": 1, "numoutlets": 2, "patching_rect": [250, 150, 50, 22], "format": 6, "outlettype": ["", ""]}},
      {"box": {"id": "obj-10", "maxclass": "message", "numinlets": 2, "numoutlets": 1, "patching_rect": [250, 180, 145, 22], "text": "/param/vibrato_cents $1", "outlettype": [""]}},
      {"box": {"id": "obj-11", "maxclass": "flonum", "numinlets": 1, "numoutlets": 2, "patching_rect": [410, 150, 50, 22], "format": 6, "outlettype": ["", ""]}},
      {"box": {"id": "obj-12", "maxclass": "message", "numinlets": 2, "numoutlets": 1, "patching_rect": [410, 180, 115, 22], "text": "/param/gain_db $1", "outlettype": [""]}},
      {"box": {"id": "obj-13", "maxclass": "message", "numinlets": 2, "numoutlets": 1, "patching_rect": [160, 240, 105, 22], "text": "/patch/load cello", "outlettype": [""]}},
      {"box": {"id": "obj-14", "maxclass": "message", "numinlets": 2, "numoutlets": 1, "patching_rect": [280, 240, 110, 22], "text": "/patch/load violin", "outlettype": [""]}},
      {"box": {"id": "obj-15", "maxclass": "message", "numinlets": 2, "numoutlets": 1, "patching_rect": [405, 240, 50, 22], "text": "/panic", "outlettype": [""]}},
      {"box": {"id": "obj-16", "maxclass": "message", "numinlets": 2, "numoutlets": 1, "patching_rect": [470, 240, 55, 22], "text": "/status", "outlettype": [""]}},
      {"box": {"id": "obj-17", "maxclass": "newobj", "numinlets": 1, "numoutlets": 1, "patching_rect": [160, 300, 60, 22], "text": "loadbang", "outlettype": [""]}},
      {"box": {"id": "obj-18", "maxclass": "message", "numinlets": 2, "numoutlets": 1, "patching_rect": [160, 330, 105, 22], "text": "/reply/port 9001", "outlettype": [""]}},
      {"box": {"id": "obj-19", "maxclass": "comment", "numinlets": 1, "numoutlets": 0, "patching_rect": [270, 330, 260, 22], "text": "Click this again if Vapar was started later."}},
      {"box": {"id": "obj-20", "maxclass": "newobj", "numinlets": 1, "numoutlets": 1, "patching_rect": [380, 390, 105, 22], "text": "udpreceive 9001", "outlettype": [""]}},
      {"box": {"id": "obj-21", "maxclass": "newobj", "numinlets": 1, "numoutlets": 0, "patching_rect": [380, 420, 70, 22], "text": "print vapar"}},
      {"box": {"id": "obj-22", "maxclass": "message", "numinlets": 2, "numoutlets": 1, "patching_rect": [160, 210, 135, 22], "text": "/note/play 60 100 0.5", "outlettype": [""]}},
      {"box": {"id": "obj-23", "maxclass": "message", "numinlets": 2, "numoutlets": 1, "patching_rect": [160, 270, 170, 22], "text": "/param/articulation pizzicato", "outlettype": [""]}},
      {"box": {"id": "obj-24", "maxclass": "message", "numinlets": 2, "numoutlets": 1, "patching_rect": [340, 270, 145, 22], "text": "/param/articulation auto", "outlettype": [""]}}
    ],
    "lines": [
      {"patchline": {"source": ["obj-3", 0], "destination": ["obj-5", 0]}},
      {"patchline": {"source": ["obj-3", 1], "destination": ["obj-5", 1]}},
      {"patchline": {"source": ["obj-5", 0], "destination": ["obj-6", 0]}},
      {"patchline": {"source": ["obj-6", 0], "destination": ["obj-2", 0]}},
      {"patchline": {"source": ["obj-7", 0], "destination": ["obj-8", 0]}},
      {"patchline": {"source": ["obj-8", 0], "destination": ["obj-2", 0]}},
      {"patchline": {"source": ["obj-9", 0], "destination": ["obj-10", 0]}},
      {"patchline": {"source": ["obj-10", 0], "destination": ["obj-2", 0]}},
      {"patchline": {"source": ["obj-11", 0], "destination": ["obj-12", 0]}},
      {"patchline": {"source": ["obj-12", 0], "destination": ["obj-2", 0]}},
      {"patchline": {"source": ["obj-13", 0], "destination": ["obj-2", 0]}},
      {"patchline": {"source": ["obj-14", 0], "destination": ["obj-2", 0]}},
      {"patchline": {"source": ["obj-15", 0], "destination": ["obj-2", 0]}},
      {"patchline": {"source": ["obj-16", 0], "destination": ["obj-2", 0]}},
      {"patchline": {"source": ["obj-17", 0], "destination": ["obj-18", 0]}},
      {"patchline": {"source": ["obj-18", 0], "destination": ["obj-2", 0]}},
      {"patchline": {"source": ["obj-20", 0], "destination": ["obj-21", 0]}},
      {"patchline": {"source": ["obj-22", 0], "destination": ["obj-2", 0]}},
      {"patchline": {"source": ["obj-23", 0], "destination": ["obj-2", 0]}},
      {"patchline": {"source": ["obj-24", 0], "destination": ["obj-2", 0]}}
    ]
  }
}
