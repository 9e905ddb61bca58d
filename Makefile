# Each target sets up what it needs in .venv. PYTHON chooses the interpreter.
PYTHON ?= python3
BIN := .venv/bin
DATA = $(or $(VAPAR_DATA),$(error set VAPAR_DATA to the folder that holds notes/))
NOTES = $(DATA)/notes

.PHONY: demo play test lint factory tracker predictors separation spectral

demo: .venv/playing
	$(BIN)/vapar play --demo

play: .venv/playing
	$(BIN)/vapar play

test: .venv/developing
	$(BIN)/python -m pytest -n 2 --dist loadfile

# The folders install into the vapar namespace, so mypy must find them under that name.
lint: .venv/developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	folder=$$(mktemp -d) && trap 'rm -r "$$folder"' EXIT && ln -s "$(CURDIR)" "$$folder/vapar" && \
	cd "$$folder" && "$(CURDIR)/$(BIN)/mypy" --config-file vapar/pyproject.toml \
		--cache-dir "$(CURDIR)/.mypy_cache" \
		$(addprefix -p vapar.,base voices models patches engine control cli) -m vapar.run_engine

include patches/factory.mk

# The effect never hears the oboe, so that it can be measured on it.
HEARD := violin_iowa cello flute clarinet trumpet voice harmonium
spectral-canne spectral-morph: HEARD += oboe
spectral: $(addprefix spectral-,anne canne morph)

spectral-%: .venv/developing
	$(BIN)/python -m vapar.models.matching.training.sounds .venv/fm-notes
	$(BIN)/vapar train $(foreach name,$(HEARD),"$(NOTES)/$(name)") .venv/fm-notes --kind $* \
		-o patches/factory/$*.vapar --credits "$(ALL_CREDITS)"

ALL_CREDITS := Recordings by Lawrence Fritts (University of Iowa), Karoryfer Samples and bigcat \
	instruments, Xavier Hosxe (CC BY 4.0) and cabled_mess

# The tracker never hears the harmonium's sharps, the guitar, the electric bass, the tabla loop or
# the electronic tanpura in D, so that it can be measured on them.
TRACKER_BAND := piano harp sitar vibraphone cello_pizzicato double_bass violin_vibrato clarinet \
	flute sax_tenor trombone
tracker: .venv/developing
	$(BIN)/python -m vapar.models.tracking.training -o models/tracking/tracker.safetensors \
		--singers $(foreach name,10 14,"$(DATA)/singing/vocadito/vocadito_$(name).wav") \
		$(foreach name,singing-female soprano-E4 speech-female speech-male sax-phrase flute-A4 \
		violin-B3,"$(DATA)/phrases/$(name).wav") "$(NOTES)"/voice/*_[ace][34].flac \
		--drones "$(DATA)"/stage/tanpura_electronic/Pa_*.flac \
		--strokes "$(DATA)"/stage/tabla_strokes/*.flac "$(DATA)"/stage/mridangam_playing/*.flac \
		--reeds "$(NOTES)"/harmonium/[A-G][2-5].flac \
		--band $(foreach name,$(TRACKER_BAND),"$(NOTES)/$(name)"/*.flac)

separation: .venv/developing
	$(BIN)/python -m vapar.models.separation.training "$(DATA)" patches/factory \
		-o models/separation/networks.safetensors

predictors: .venv/developing
	$(BIN)/python -m vapar.models.matching.training -o models/matching/predictors.safetensors

# Debian's Python has no ensurepip unless python3-venv is installed; its own pip can stand in.
$(BIN)/pip:
	$(PYTHON) -m venv .venv || \
	{ $(PYTHON) -m venv --without-pip .venv && $(PYTHON) -m pip --python $(BIN)/python install pip; }

.venv/playing: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --disable-pip-version-check -e .
	touch $@

.venv/developing: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --disable-pip-version-check -e ".[dev]"
	touch $@ .venv/playing
