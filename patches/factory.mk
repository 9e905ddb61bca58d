# How each of the factory's instruments is trained. The top Makefile includes this file.
SUSTAINED := violin cello double-bass erhu flute clarinet oboe bassoon shehnai alto-sax tenor-sax \
	trumpet horn trombone tuba voice harmonium
DECAYING := piano nylon-guitar electric-bass harp sitar marimba vibraphone tubular-bells

# An instrument's recordings are in the folder of its own name, unless FOLDERS names others.
FOLDERS = $(subst -,_,$*)
SOURCES = $(foreach folder,$(FOLDERS),"$(NOTES)/$(folder)")
factory-violin: FOLDERS = violin_vibrato violin_soft
factory-cello: FOLDERS = cello cello_staccato cello_pizzicato
factory-trumpet: FOLDERS = trumpet_dynamics
factory-alto-sax: FOLDERS = sax_alto
factory-tenor-sax: FOLDERS = sax_tenor
factory-nylon-guitar: FOLDERS = guitar_nylon
factory-electric-bass: FOLDERS = bass_electric
# The five highest notes scratch, and every higher key would have their timbre.
factory-erhu: SOURCES = "$(NOTES)"/erhu/*5_sus*.flac "$(NOTES)"/erhu/erhu_[c-e]*6_sus*.flac
# The lowest note creaks, and is tracked an octave down.
factory-voice: SOURCES = "$(NOTES)"/voice/vowel_a_[!c]*.flac "$(NOTES)"/voice/vowel_a_c4.flac \
	"$(DATA)"/phrases/voice_legato/vowel_a_[!c]*.flac

VERSILIAN := Sam Gossner, Versilian Studios (CC0)
factory-clarinet factory-oboe factory-marimba: \
	CREDITS := Lawrence Fritts, University of Iowa Electronic Music Studios
factory-trumpet factory-bassoon factory-harp factory-vibraphone: CREDITS := $(VERSILIAN)
factory-violin factory-horn factory-trombone: \
	CREDITS := $(VERSILIAN), edited by Nick Brosowsky (CC BY 3.0)
factory-tubular-bells: CREDITS := Versilian Studios, edited by Roberto at FreePats (CC0)
factory-cello: CREDITS := Karoryfer Samples and bigcat instruments, played by Kamila Borowiak (CC0)
factory-double-bass: CREDITS := Karoryfer Samples, played by Drogomir Smolken (CC0)
factory-tuba: CREDITS := Karoryfer Samples, played by Jakub Lewicki (CC0)
factory-voice: CREDITS := Karoryfer Samples, from Hadzi-Fia (CC0)
factory-flute: CREDITS := Xavier Hosxe, converted by kinwie (CC BY 4.0)
factory-alto-sax factory-tenor-sax: \
	CREDITS := the Music Technology Group, UPF, converted by kinwie (CC BY 4.0)
factory-harmonium: CREDITS := cabled_mess, at freesound.org (CC0)
factory-erhu: CREDITS := sfzinstruments, from aliexpress-erhu (CC0)
factory-shehnai factory-sitar: CREDITS := Dr. Narayan Bhagawan Raikar (CC0)
factory-piano: CREDITS := AKAI, repaired and converted by kinwie (public domain)
factory-nylon-guitar: CREDITS := Roberto at FreePats (CC0)
factory-electric-bass: CREDITS := Andrea Biasior, FreePats (CC0)

$(addprefix factory-,$(SUSTAINED)): STEPS := --steps 3000

factory: $(addprefix factory-,$(SUSTAINED) $(DECAYING))

factory-%: .venv/developing
	$(BIN)/vapar train $(SOURCES) -o patches/factory/$*.vapar \
		$(STEPS) --hold-out 0 --credits "Recordings by $(CREDITS)"
