PYTHON ?= python3
BIN := .venv/bin
REQUIREMENTS := pyproject.toml $(wildcard requirements/*.txt)

# Many container images set this. Each of the tests' hundreds of processes would then compile its sources anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-long kernels test-windows test-windows-short test-arm test-lowest lint bench zip reference

demo: .venv/core
	$(BIN)/python -m tools.demo build/demo

test: lint kernels
	sh tools/install_qgis.sh
	sh tools/install_modflow.sh
	$(BIN)/pytest -n 2 --dist loadgroup -m 'not long'

test-long: .venv/dev kernels
	$(BIN)/pytest -n 2 --dist loadgroup -m long

kernels: .venv/core
	$(BIN)/mpscore warm-up

WINDOWS := sh tools/platforms/windows.sh
CORE_TESTS := -m pytest -p no:cacheprovider -n 2 --dist loadgroup tests/core

# Under Wine. Every kernel must also get the same types there as here.
test-windows: test-windows-short .venv/dev
	$(WINDOWS) -m tests.platforms.kernel_types >build/windows/kernel_types.txt
	$(BIN)/python -m tests.platforms.kernel_types | diff --strip-trailing-cr - build/windows/kernel_types.txt
	$(WINDOWS) $(CORE_TESTS) tests/platforms/test_set_up.py

test-windows-short: .venv/core
	$(WINDOWS) -m pytest -p no:cacheprovider tests/platforms/test_engine.py tests/platforms/test_files.py

test-arm: .venv/core
	sh tools/platforms/arm.sh $(CORE_TESTS)

test-lowest: .venv/core
	sh tools/platforms/lowest.sh $(CORE_TESTS)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# On your own images: make bench IMAGES=folder
bench: .venv/core
	$(BIN)/pip install -q -e '.[bench,flow]'
	$(BIN)/python -m benchmarks.peers $(IMAGES)
	$(BIN)/python -m benchmarks.first_realization
	$(BIN)/python -m benchmarks.units speed
	$(BIN)/python -m benchmarks.decisions speed
	sh tools/install_modflow.sh
	$(BIN)/python -m benchmarks.flow

# For the official repository: make zip ZIP_OPTIONS='--author ... --email ... --tracker ... --repository ...'
zip: .venv/dev
	$(BIN)/python -m tools.build_zip $(ZIP_OPTIONS)

reference: .venv/dev
	$(BIN)/python -m tools.manual
	$(BIN)/python -m tools.signatures

.venv/core: $(REQUIREMENTS)
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv || { echo "On Debian and Ubuntu, install python3-venv."; exit 1; }
	$(BIN)/pip install -q -e .
	touch $@

.venv/dev: .venv/core
	$(BIN)/pip install -q --no-compile torch==2.13.0 -e '.[dev,gan,cluster]'
	touch $@
