# `make help` lists the targets. Each installs the tools that it needs.

LAYER ?=
ARCH ?= impl1
WORKLOAD ?= vgg16
CYCLES ?= 0..2000
ARGS ?=
DATA ?=
PEER ?=
VERILATOR ?= verilator
# Recipes read these from the environment, so that no name is ever taken for shell code.
export LAYER ARCH WORKLOAD CYCLES DATA VERILATOR

TARGET := $(or $(CARGO_TARGET_DIR),target)
PEBBLESIM := $(TARGET)/release/pebblesim
VENV := $(TARGET)/venv
PYTHON := $(VENV)/bin/python
BASELINE := testbench/lists/baseline.csv
# The binary with `infer`. It is a copy, since any build without that feature replaces the other.
INFER := $(TARGET)/infer/pebblesim
NEED := testbench/scripts/need
RUN_PAGES := python3 testbench/scripts/run_pages.py

# The binary also carries the RTL, but targets that run it pass --rtl, so an RTL edit needs no cargo.
RUST_SOURCES := Cargo.toml Cargo.lock $(shell find crates testbench/harness testbench/lists -type f -not -name '*.pyc')
CARGO_BUILD := cargo build --locked --release -p pebblesim
COSIM = $(PEBBLESIM) cosim "$$WORKLOAD" --layer="$${LAYER:-conv5_1}" --arch="$$ARCH" --rtl rtl
REGRESS = $(PEBBLESIM) regress --rtl rtl

.DEFAULT_GOAL := help
.PHONY: help build cosim trace regress random baseline check test test-rust lint lint-rust lint-rtl lint-python golden \
	conformance dram-check predictions paper tutorial readme-plot install-check rtl-tools python-tools

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1|/p' $(MAKEFILE_LIST) | awk -F'|' '{ printf "  %-14s %s\n", $$1, $$2 }'
	@echo 'Variables: LAYER, ARCH, WORKLOAD, CYCLES, ARGS (more options), DATA, MODEL, INPUT, LIBERTY, PEER, VERILATOR'

build: ## Build target/release/pebblesim
	$(CARGO_BUILD)

cosim: rtl-tools $(PEBBLESIM) ## One layer in lockstep on rtl/ (LAYER=conv5_1 ARCH=impl1)
	@echo "Checking $${LAYER:-conv5_1} of $$WORKLOAD on the model and on rtl/. That takes from half a minute to a few minutes." >&2
	@$(COSIM) $(ARGS)

trace: rtl-tools $(PEBBLESIM) ## The same, with a trace and waves in traces/ (CYCLES=0..2000)
	name=traces/$$(printf %s "$${LAYER:-conv5_1}-$$ARCH" | tr -c 'A-Za-z0-9_-' _) && \
	$(COSIM) --cycles "$$CYCLES" --trace "$$name/trace.csv" --trace-pe 0,0 --waves "$$name/waves.fst" \
		--timeline "$$name/timeline.json" $(ARGS) && ls "$$name"/*

regress: rtl-tools $(PEBBLESIM) ## Every VGG-16 layer in lockstep (ARCH=all, LAYER=)
	$(REGRESS) "$$WORKLOAD" --arch="$$ARCH" $${LAYER:+--layer="$$LAYER"} $(ARGS)

random: rtl-tools $(PEBBLESIM) ## The awkward shapes, and 10,000 random cases
	$(REGRESS) --list testbench/lists/awkward.toml --baseline $(BASELINE) --out traces/awkward $(ARGS)
	$(REGRESS) --list testbench/lists/random.toml --out traces/random $(ARGS)

baseline: $(PEBBLESIM) ## Record the model's cycles and counters as the regressions' baseline
	$(PEBBLESIM) regress --list testbench/lists/vgg.toml --arch all --baseline $(BASELINE) --update-baseline
	$(PEBBLESIM) regress --list testbench/lists/awkward.toml --baseline $(BASELINE) --update-baseline
	$(PEBBLESIM) regress --list testbench/lists/smoke.toml --baseline $(BASELINE) --update-baseline

check: lint ## The quick tier: formatting, lints and unit tests (about 2 minutes when warm)
	cargo test --locked --workspace --features pebblesim/infer --lib --bins

test: lint test-rust test-operators axi-quick test-soc-network test-python own-bench-quick ## All lints and tests (about 20 minutes from cold, on two cores)

test-rust: rtl-tools
	cargo test --locked --workspace --features pebblesim/infer

lint: lint-rust lint-rtl lint-chip lint-python lint-infer lint-package ## rustfmt, clippy, Verilator's lint, ruff and mypy

lint-rust:
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	cargo clippy --locked --workspace --all-targets --features pebblesim/infer -- -D warnings
	cargo clippy --locked -p pebblesim-python --features wheel -- -D warnings
	cargo clippy --locked -p pebblesim --no-default-features -- -D warnings
	@# CMAKE=true lets clippy read the code that calls DRAMsim3 without building DRAMsim3.
	CMAKE=true cargo clippy --locked -p pebblesim-checks --features dramsim3 -- -D warnings

lint-rtl: rtl-tools
	"$$VERILATOR" --lint-only -Wall --assert -F rtl/files.f --top-module accelerator
	"$$VERILATOR" --lint-only -Wall --assert testbench/harness/harness.vlt -F rtl/files.f \
		-F testbench/harness/files.f --top-module harness

lint-python: python-tools
	$(VENV)/bin/ruff check testbench crates/python
	$(VENV)/bin/ruff format --check testbench crates/python
	$(VENV)/bin/mypy --strict --cache-dir $(TARGET)/mypy testbench/scripts/*.py testbench/compat/*.py

golden: rtl-tools ## Refresh the golden traces in traces/golden/
	REFRESH_GOLDEN=1 cargo test --locked -p pebblesim --test cli golden

conformance: rtl-tools $(INFER) operators soc-conformance ## Check public layer lists, ONNX models, vectors and networks (DATA=folder)
	cargo run --locked --release -p pebblesim-checks --bin conformance -- $(INFER) "$${DATA:-../shared/data}"

dram-check: ## Hold the DRAM model to DRAMsim3, which it builds
	@$(NEED) cmake:cmake g++:g++
	cargo run --locked --release -p pebblesim-checks --features dramsim3 --bin dram-check

predictions: ## Hold the predicted cycles and bytes to stepped runs of 300 seeded layers
	cargo run --locked --release -p pebblesim-checks --bin predictions -- $(ARGS)

paper: $(PEBBLESIM) ## The paper's evaluation on all five presets, as traces/paper.html
	$(PEBBLESIM) report vgg16 --arch all --html traces/paper.html

tutorial: rtl-tools ## Run the commands of the README and the tutorial, in a new copy of the checkout
	$(RUN_PAGES) --in-checkout --skip 'make test' README.md docs/tutorial.md

readme-plot: $(PEBBLESIM) ## Redraw the README's plot from the report
	$(PEBBLESIM) report vgg16 --html - | python3 testbench/scripts/first_plot.py >$(TARGET)/dataflows.svg
	mv $(TARGET)/dataflows.svg docs/images/dataflows.svg

install-check: rtl-tools python-install-check ## Install from git and from packaged crates, and run each
	testbench/scripts/install-check

$(PEBBLESIM): $(RUST_SOURCES)
	@testbench/scripts/compile $(CARGO_BUILD)
	@touch $@

rtl-tools:
	@$(NEED) "$$VERILATOR:verilator" g++:g++ make:make

python-tools: $(VENV)/installed

$(VENV)/installed: testbench/scripts/requirements.txt
$(TARGET)/peer/installed: testbench/scripts/requirements-peer.txt
$(VENV)/installed $(TARGET)/peer/installed:
	@$(NEED) python3:python3
	@python3 -c 'import ensurepip' 2>/dev/null || $(NEED) :python3-venv
	python3 -m venv $(@D)
	$(@D)/bin/pip install --quiet --requirement $<
	@touch $@

include testbench/infer.mk
include testbench/trust.mk
include testbench/chip.mk
include testbench/python.mk
include testbench/compat.mk
