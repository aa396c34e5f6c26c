PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest \
	--numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

.PHONY: run test slow-test lint wheel-test benchmark-environment lock

run: $(READY)
	$(BIN)/robust run $(STUDY) --out results

test: $(READY)
	$(PYTEST) -m "not slow"

slow-test: $(READY)
	$(PYTEST) -m slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The main job from a built wheel, outside the checkout, with nothing but the wheel's dependencies.
wheel-test:
	set -e; place=$$(mktemp -d); trap 'rm -rf "$$place"' EXIT; \
	$(PYTHON) -m venv "$$place/env"; mkdir "$$place/source"; \
	cp -R pyproject.toml README.md robust samplers scenarios "$$place/source"; \
	"$$place/env/bin/pip" wheel --quiet --no-deps --wheel-dir "$$place/dist" "$$place/source"; \
	"$$place/env/bin/pip" install --quiet --no-compile --constraint requirements.txt "$$place"/dist/*.whl; \
	cd "$$place"; env/bin/robust run --out results; test -s results/report.html

benchmark-environment: $(READY)
	$(BIN)/pip install --quiet --requirement benchmarks/requirements.txt

# Pins the newest versions that pyproject.toml allows.
lock:
	set -e; place=$$(mktemp -d); trap 'rm -rf "$$place"' EXIT; \
	$(PYTHON) -m venv "$$place"; \
	"$$place/bin/pip" install --quiet --upgrade pip; \
	"$$place/bin/pip" install --quiet --editable '.[all]' --group dev; \
	"$$place/bin/pip" freeze --exclude-editable > requirements.txt

$(READY): requirements.txt pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit("Needs Python 3.11 or later." if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --requirement requirements.txt --editable .
	touch $@
