PYTHON ?= python3
BIN := .venv/bin
REQUIREMENTS := pyproject.toml $(wildcard requirements/*.txt)

.PHONY: demo test lint bench zip reference

demo: .venv/core
	$(BIN)/python -m tools.demo build/demo

test: lint
	sh tools/install_qgis.sh
	$(BIN)/mpscore warm-up
	$(BIN)/pytest -n 2 --dist loadgroup

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# On your own images: make bench IMAGES=folder
bench: .venv/core
	$(BIN)/pip install -q -e '.[bench]'
	$(BIN)/python -m benchmarks.peers $(IMAGES)

# For the official repository: make zip ZIP_OPTIONS='--author ... --email ... --tracker ... --repository ...'
zip: .venv/dev
	$(BIN)/python -m tools.build_zip $(ZIP_OPTIONS)

reference: .venv/dev
	$(BIN)/python -m tools.manual

.venv/core: $(REQUIREMENTS)
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv || { echo "On Debian and Ubuntu, install python3-venv."; exit 1; }
	$(BIN)/pip install -q -e .
	touch $@

.venv/dev: .venv/core
	$(BIN)/pip install -q torch==2.13.0 -e '.[dev,gan,cluster]'
	touch $@
