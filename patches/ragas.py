"""Carnatic ragas, written as the swaras (scale degrees) of their ascent and descent."""

import itertools

# Each swara's pitch, in semitones above the tonic.
SWARAS = {
    "S": 0, "R1": 1, "R2": 2, "R3": 3, "G1": 2, "G2": 3, "G3": 4, "M1": 5, "M2": 6,
    "P": 7, "D1": 8, "D2": 9, "D3": 10, "N1": 9, "N2": 10, "N3": 11,
}  # fmt: skip

# The 72 parent ragas, in their numbered order. Each line is one chakra, a group of six.
_MELAKARTA_NAMES = """
    kanakangi ratnangi ganamurti vanaspati manavati tanarupi
    senavati hanumatodi dhenuka natakapriya kokilapriya rupavati
    gayakapriya vakulabharanam mayamalavagowla chakravakam suryakantam hatakambari
    jhankaradhwani natabhairavi keeravani kharaharapriya gourimanohari varunapriya
    mararanjani charukesi sarasangi harikambhoji dheerasankarabharanam naganandini
    yagapriya ragavardhini gangeyabhushani vagadheeswari shulini chalanata
    salagam jalarnavam jhalavarali navaneetam pavani raghupriya
    gavambhodi bhavapriya shubhapantuvarali shadvidamargini suvarnangi divyamani
    dhavalambari namanarayani kamavardhini ramapriya gamanashrama vishwambari
    shamalangi shanmukhapriya simhendramadhyamam hemavati dharmavati neetimati
    kantamani rishabhapriya latangi vachaspati mechakalyani chitrambari
    sucharitra jyotiswarupini dhatuvardhani nasikabhushani kosalam rasikapriya
"""
# The six possible variants of R with G, and also of D with N.
_VARIANT_PAIRS = tuple(itertools.combinations_with_replacement((1, 2, 3), 2))
MELAKARTAS = {
    name: f"S R{r} G{g} M{m} P D{d} N{n}"
    for name, (m, (r, g), (d, n)) in zip(
        _MELAKARTA_NAMES.split(),
        itertools.product((1, 2), _VARIANT_PAIRS, _VARIANT_PAIRS),
        strict=True,
    )
}
# The short names by which some melakartas are usually known, and other names of some ragas.
EVERYDAY_NAMES = {
    "todi": "hanumatodi",
    "sankarabharanam": "dheerasankarabharanam",
    "pantuvarali": "kamavardhini",
    "kalyani": "mechakalyani",
    "kamavardhani": "kamavardhini",
    "kambodhi": "kambhoji",
    "hansadhwani": "hamsadhwani",
    "kirwani": "keeravani",
    "shivranjani": "shivaranjani",
    "harikambodhi": "harikambhoji",
    "yadukula_kambodhi": "yadukula_kambhoji",
    "nata": "nattai",
    "gamakakriya": "purvikalyani",
    "kaanada": "kanada",
    "shyama": "sama",
    "suruti": "surati",
    "udayaravichandrika": "shuddha_dhanyasi",
}
# Ragas derived from a melakarta. A slash separates the ascent from a different descent.
JANYAS = {
    "abheri": "S G2 M1 P N2 / S N2 D2 P M1 G2 R2",
    "abhogi": "S R2 G2 M1 D2",
    "amritavarshini": "S G3 M2 P N3",
    "anandabhairavi": "S G2 R2 G2 M1 P D2 P / S N2 D2 P M1 G2 R2",
    "arabhi": "S R2 M1 P D2 / S N3 D2 P M1 G3 R2",
    "atana": "S R2 M1 P N3 / S N3 D2 P M1 P G3 R2",
    "bahudari": "S G3 M1 P D2 N2 / S N2 P M1 G3",
    "begada": "S G3 R2 G3 M1 P D2 P / S N3 D2 P M1 G3 R2",
    "behag": "S G3 M1 P N3 D2 N3 / S N3 D2 P M2 G3 M1 G3 R2",
    "bhairavi": "S R2 G2 M1 P D2 N2 / S N2 D1 P M1 G2 R2",
    "bhupalam": "S R1 G2 P D1",
    "bilahari": "S R2 G3 P D2 / S N3 D2 P M1 G3 R2",
    "bowli": "S R1 G3 P D1 / S N3 D1 P G3 R1",
    "brindavana_saranga": "S R2 M1 P N3 / S N2 P M1 R2 G2 R2",
    "darbar": "S R2 M1 P D2 N2 / S N2 D2 P M1 R2 G2 R2",
    "devagandhari": "S R2 M1 P D2 / S N3 D2 P M1 G3 R2",
    "dhanyasi": "S G2 M1 P N2 / S N2 D1 P M1 G2 R1",
    "dwijavanti": "S R2 M1 G3 M1 P D2 / S N2 D2 P M1 G3 M1 R2 G2 R2",
    "gambhiranata": "S G3 M1 P N3",
    "gowla": "S R1 M1 P N3 / S N3 P M1 R1 G3 M1 R1",
    "hamir_kalyani": "S P M2 P D2 N3 / S N3 D2 P M2 M1 G3 P M1 R2",
    "hamsadhwani": "S R2 G3 P N3",
    "hamsanadam": "S R2 M2 P N3",
    "hamsanandi": "S R1 G3 M2 D2 N3",
    "hindolam": "S G2 M1 D1 N2",
    "huseni": "S R2 G2 M1 P N2 D2 N2 / S N2 D1 P M1 G2 R2",
    "janaranjani": "S R2 G3 M1 P D2 P N3 / S D2 P M1 R2",
    "kadanakuthuhalam": "S R2 M1 D2 N3 G3 P / S N3 D2 P M1 G3 R2",
    "kalyanavasantam": "S G2 M1 D1 N3 / S N3 D1 P M1 G2 R2",
    "kambhoji": "S R2 G3 M1 P D2 / S N2 D2 P M1 G3 R2",
    "kanada": "S R2 G2 M1 D2 N2 / S N2 P M1 G2 M1 R2",
    "kannada": "S G3 M1 P M1 D2 N3 / S N3 S D2 P M1 G3 M1 R2",
    "kapi": "S R2 M1 P N3 / S N2 D2 N2 P M1 G2 R2",
    "kedaragowla": "S R2 M1 P N2 / S N2 D2 P M1 G3 R2",
    "kedaram": "S M1 G3 M1 P N3 / S N3 P M1 G3 R2",
    "khamas": "S M1 G3 M1 P D2 N2 / S N2 D2 P M1 G3 R2",
    "kuntalavarali": "S M1 P D2 N2 D2 / S N2 D2 P M1",
    "lalita": "S R1 G3 M1 D1 N3",
    "madhyamavati": "S R2 M1 P N2",
    "malahari": "S R1 M1 P D1 / S D1 P M1 G3 R1",
    "malayamarutam": "S R1 G3 P D2 N2",
    "mohanakalyani": "S R2 G3 P D2 / S N3 D2 P M2 G3 R2",
    "mohanam": "S R2 G3 P D2",
    "mukhari": "S R2 M1 P N2 D2 / S N2 D1 P M1 G2 R2",
    "nagaswaravali": "S G3 M1 P D2",
    "nalinakanti": "S G3 R2 M1 P N3 / S N3 P M1 G3 R2",
    "natakurinji": "S R2 G3 M1 N2 D2 N2 P D2 N2 / S N2 D2 M1 G3 M1 P G3 R2",
    "nattai": "S R3 G3 M1 P D3 N3 / S N3 P M1 R3",
    "neelambari": "S R2 G3 M1 P D2 P N3 / S N3 P M1 G3 R2 G3",
    "purnachandrika": "S R2 G3 M1 P D2 P / S N3 P M1 R2 G3 M1 R2",
    "purvikalyani": "S R1 G3 M2 P D2 P / S N3 D2 P M2 G3 R1",
    "ranjani": "S R2 G2 M2 D2 / S N3 D2 M2 G2",
    "revagupti": "S R1 G3 P D1",
    "revati": "S R1 M1 P N2",
    "ritigowla": "S G2 R2 G2 M1 N2 D2 M1 N2 / S N2 D2 M1 G2 M1 P M1 G2 R2",
    "sahana": "S R2 G3 M1 P M1 D2 N2 / S N2 D2 P M1 G3 M1 R2 G3 R2",
    "sama": "S R2 M1 P D2 / S D2 P M1 G3 R2",
    "saramati": "S R2 G2 M1 P D1 N2 / S N2 D1 M1 G2",
    "saranga": "S R2 G3 M2 P D2 N3 / S N3 D2 P M2 R2 G3 M1 R2",
    "saraswati": "S R2 M2 P D2 / S N2 D2 P M2 R2",
    "saurashtram": "S R1 G3 M1 P M1 D2 N3 / S N3 D2 N2 D2 P M1 G3 R1",
    "saveri": "S R1 M1 P D1 / S N3 D1 P M1 G3 R1",
    "shivaranjani": "S R2 G2 P D2",
    "shuddha_dhanyasi": "S G2 M1 P N2",
    "shuddha_saveri": "S R2 M1 P D2",
    "sindhubhairavi": "S R2 G2 M1 P D1 N2 / S N2 D1 P M1 G2 R1",
    "sri": "S R2 M1 P N2 / S N2 P D2 N2 P M1 R2 G2 R2",
    "sriranjani": "S R2 G2 M1 D2 N2",
    "surati": "S R2 M1 P N2 / S N2 D2 P M1 G3 P M1 R2",
    "valaji": "S G3 P D2 N2",
    "varali": "S G1 R1 G1 M2 P D1 N3 / S N3 D1 P M2 G1 R1",
    "vasanta": "S M1 G3 M1 D2 N3 / S N3 D2 M1 G3 R1",
    "yadukula_kambhoji": "S R2 M1 P D2 / S N2 D2 P M1 G3 R2",
    "yamuna_kalyani": "S R2 G3 P M2 P D2 / S N3 D2 P M2 P G3 M1 R2",
}
