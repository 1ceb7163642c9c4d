PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -c constraints.txt

.PHONY: demo fleet-demo test lint bench

demo: .venv/.installed
	$(BIN)/wavefive demo

fleet-demo: .venv/.installed-server
	deploy/fleet/need-mosquitto.sh
	PATH="$(CURDIR)/$(BIN):$$PATH" deploy/fleet/demo.sh

# A test whose system package could not be installed skips, or fails when CI=true.
test: lint
	-.ci/install-packages
	$(BIN)/pytest --numprocesses auto --dist worksteal --quiet

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# `make bench ONLY="exam startup"` runs some. The `abr` package's picker needs pandas but not Qt.
# They and the Pi's libraries go in a folder of their own, since sqlite-utils loads pandas
# wherever it finds it.
bench: .venv/.installed-dev
	-.ci/install-packages
	$(INSTALL) --target .venv/peers --no-deps abr==0.0.15 pandas gpiod lgpio rpi-lgpio spidev
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet uv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable .
	touch $@

.venv/.installed-server: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable '.[server]'
	touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable '.[dev]'
	touch $@ .venv/.installed .venv/.installed-server
