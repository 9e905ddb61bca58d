"""The factory patch that is nearest to each of General MIDI's 128 programs."""

# Programs count from 0, as they are sent. Each row is one of General MIDI's families of eight.
# fmt: off
PATCH_NAMES = (
    # pianos, harpsichord and clavinet
    "piano", "piano", "piano", "piano",
    "electric-piano", "electric-piano", "nylon-guitar", "electric-piano",
    # celesta, glockenspiel, music box, vibraphone, marimba, xylophone, tubular bells, dulcimer
    "vibraphone", "vibraphone", "vibraphone", "vibraphone",
    "marimba", "marimba", "tubular-bells", "harp",
    # organs, accordions and harmonica
    *["harmonium"] * 8,
    # guitars
    *["nylon-guitar"] * 8,
    # basses, of which the last two are synthesizers
    *["electric-bass"] * 6, "bass", "bass",
    # violin, viola, cello, double bass, tremolo strings, pizzicato strings, harp, timpani
    "violin", "violin", "cello", "double-bass", "ensemble", "pizzicato", "harp", "marimba",
    # string ensembles, choirs and orchestra hit
    *["ensemble"] * 4, "voice", "voice", "voice", "brass",
    # trumpet, trombone, tuba, muted trumpet, horn, brass section, synthesizer brass
    "trumpet", "trombone", "tuba", "trumpet", "horn", "trumpet", "brass", "brass",
    # four saxophones, oboe, cor anglais, bassoon, clarinet
    "alto-sax", "alto-sax", "tenor-sax", "tenor-sax", "oboe", "oboe", "bassoon", "clarinet",
    # flutes and pipes
    *["flute"] * 8,
    # leads: square, sawtooth, calliope, chiff, charang, voice, fifths, bass and lead
    "clarinet", "brass", "flute", "flute", "brass", "voice", "brass", "brass",
    # pads: new age, warm, polysynth, choir, bowed, metallic, halo, sweep
    "bell", "ensemble", "brass", "voice", "ensemble", "ensemble", "voice", "ensemble",
    # effects: rain, soundtrack, crystal, atmosphere, brightness, goblins, echoes, science fiction
    "bell", "ensemble", "bell", "harp", "bell", "voice", "voice", "brass",
    # sitar, banjo, shamisen, koto, kalimba, bagpipe, fiddle, shehnai
    "sitar", "nylon-guitar", "sitar", "harp", "marimba", "shehnai", "violin", "shehnai",
    # tinkle bell, agogo, steel drums, woodblock, three drums, reversed cymbal
    "bell", "bell", "vibraphone", "marimba", "marimba", "marimba", "marimba", "bell",
    # fret noise, breath, seashore, bird, telephone, helicopter, applause, gunshot
    "nylon-guitar", "flute", "flute", "flute", "bell", "bass", "marimba", "marimba",
)
# fmt: on
