PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: run test lint wheel-test benchmark-environment lock

run: $(READY)
	$(BIN)/robust run $(STUDY) --out results

test: $(READY)
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The main job from a built wheel, outside the checkout, with nothing but the wheel's dependencies.
wheel-test: $(READY)
	set -e; place=$$(mktemp -d); trap 'rm -rf "$$place"' EXIT; \
	$(BIN)/python -m build --outdir "$$place/dist" . > "$$place/build.log"; \
	$(PYTHON) -m venv "$$place/env"; \
	"$$place/env/bin/pip" install --quiet --constraint requirements.txt "$$place"/dist/*.whl; \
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
	$(BIN)/pip install --quiet --requirement requirements.txt --editable .
	touch $@
