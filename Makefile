PYTHON ?= python3
EXTRAS ?= dev
BIN := .venv/bin
export ORT_DISABLE_TELEMETRY ?= 1

.PHONY: demo test lint weights

demo: .venv/with-core
	$(BIN)/eegsieve serve

# The tests of training need TensorFlow: make test EXTRAS=dev,train
test: .venv/with-$(EXTRAS)
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

lint: .venv/with-dev,train
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python

# Trains the default cleaner's two networks again, into checkpoints/. Run it again to resume.
SETS = $(addprefix $(DATA)/,glasgow eegmmidb eegmat ssvep_exo muse_cueing muse_oddball)
# glibc otherwise maps each large tensor afresh, which takes a quarter of the time.
weights: export MALLOC_MMAP_THRESHOLD_ = 1000000000
weights: export MALLOC_TRIM_THRESHOLD_ = 4000000000
weights: .venv/with-dev,train
	$(if $(DATA),,$(error Name the folder that holds the six sets of docs/model-card.md, as in: make weights DATA=train))
	mkdir -p checkpoints
	git show d63a557:models/weights/sieve.onnx > checkpoints/start.onnx
	$(BIN)/eegsieve train $(SETS) --out checkpoints/sieve.onnx --from checkpoints/start.onnx \
		--steps 20000 --learning-rate 0.0008 --seed 4
	$(BIN)/python -m eegsieve.models.training.slow_band $(SETS) --model checkpoints/sieve.onnx \
		--out checkpoints/slow_band.onnx

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("eegsieve needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

.venv/with-%: pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --editable '.$(if $(filter core,$*),,[$*])'
	@touch '$@'
