# Targets for the AXI shell and for cell libraries. docs/soc.md, docs/soc-network.md and
# docs/cells.md describe them.

CHIP := $(TARGET)/chip
OSU018 := /usr/share/qflow/tech/osu018/osu018_stdcells.lib
LIBERTY ?= $(OSU018)
export LIBERTY
SHELL_RTL := -F rtl/files.f -F rtl/axi/files.f --top-module accelerator_axi
AXI = $(TARGET)/axi/bin/python testbench/axi/run.py --pebblesim $(PEBBLESIM) --out $(CHIP)/axi
TINY := testbench/tiny.toml

# $(call soc,FOLDER,ARCHITECTURE,PROGRAMS) builds programs of testbench/driver around the shell.
soc = $(PEBBLESIM) rtl $(1)/sizes --arch=$(2) --force --quiet >/dev/null && \
	$(PEBBLESIM) export testbench/axi/layers.csv --arch=$(2) --out $(1)/export --force --quiet >/dev/null && \
	$(MAKE) --silent -j2 -f testbench/driver/soc.mk OUT=$(1) $(addprefix $(1)/,$(3))
# $(call network,BINARY,FOLDER,ARCHITECTURE) runs the C runner on the shell that is built in that folder.
network = $(RUNTIME)/bin/python testbench/driver/network.py --pebblesim $(1) --run-network $(2)/run_network --arch=$(3)
# $(call cells,SCRIPT,FOLDER) runs a script of testbench/cells on the architecture of that folder.
cells = $(TARGET)/cells/bin/python testbench/cells/$(1).py --liberty "$$LIBERTY" --out $(2)/cells \
	--parameters $(2)/sizes/architecture_pkg.sv

.PHONY: axi axi-quick driver driver-arm soc-network soc-conformance test-soc-network axi-overhead lint-chip registers timing gates energy cell-tools

axi: driver driver-arm $(TARGET)/axi/installed ## Check the AXI shell with cocotb's bus models, and the C driver
	$(AXI) $(ARGS)
	PATH="$(abspath $(dir $(PEBBLESIM))):$(abspath $(TARGET)/axi/bin):$$PATH" $(RUN_PAGES) docs/soc.md

axi-quick: driver $(TARGET)/axi/installed
	$(AXI) --builds 1 --only quick

driver: rtl-tools $(PEBBLESIM)
	$(call soc,$(CHIP)/tiny,$(TINY),driver_tests interrupt_tests)
	$(PEBBLESIM) export testbench/axi/layers.csv --layer edge_tiles --out $(CHIP)/other --force >/dev/null
	$(CHIP)/tiny/driver_tests $(CHIP)/tiny/export/layers/edge_tiles $(CHIP)/other/layers/edge_tiles
	$(CHIP)/tiny/interrupt_tests $(CHIP)/tiny/export/layers/edge_tiles

# The smallest ARM core has the fewest instructions, so it would be the first to need a library.
driver-arm: driver
	@$(NEED) arm-none-eabi-gcc:gcc-arm-none-eabi
	for level in -O0 -O2 -Os; do \
		arm-none-eabi-gcc -mcpu=cortex-m0 -std=c99 -ffreestanding $$level -c -o $(CHIP)/tiny/arm.o \
			$(CHIP)/tiny/export/pebblesim.c && ! arm-none-eabi-nm --undefined-only $(CHIP)/tiny/arm.o | grep . || exit; \
	done

soc-network: rtl-tools $(INFER) $(PEBBLESIM) $(RUNTIME)/installed ## A network through the C runner on the shell (MODEL=, INPUT=)
	@echo "Building the shell for $$ARCH with Verilator, unless it is built."
	@$(call soc,$(CHIP)/arch,"$$ARCH",run_network)
	@$(call network,$(INFER),$(CHIP)/arch,"$$ARCH") --model="$$MODEL" --input="$$INPUT" $(ARGS)

# The tests' binary has `infer`, and is built already.
test-soc-network: test-rust driver $(RUNTIME)/installed
	$(call soc,$(CHIP)/tiny,$(TINY),run_network)
	$(call network,$(TARGET)/debug/pebblesim,$(CHIP)/tiny,$(TINY)) --every-operator

soc-conformance:
	$(MAKE) soc-network ARGS='--every-operator --dram ddr3-800'
	for network in mnist:5 resnet8:5 lcnet:1; do \
		stem="$${DATA:-../shared/data}/networks/$${network%:*}"; \
		$(MAKE) soc-network MODEL="$$stem.onnx" INPUT="$$stem-input.npy" ARGS="--min-snr 50 --runs $${network#*:}" || exit; \
	done

axi-overhead: rtl-tools python-tools $(PEBBLESIM) ## A layer's cycles through the shell and on the bare core
	$(call soc,$(CHIP)/arch,"$$ARCH",run_layer)
	$(PYTHON) testbench/axi/overhead.py --pebblesim $(PEBBLESIM) --soc $(CHIP)/arch -- \
		"$$WORKLOAD" --layer="$${LAYER:-conv5_1}" --arch="$$ARCH" --batch 1 $(ARGS)

lint-chip: rtl-tools python-tools
	for widths in '32 32' '128 40' '512 64'; do set -- $$widths; \
		"$$VERILATOR" --lint-only -Wall --assert $(SHELL_RTL) -GAxiDataBits=$$1 -GAxiAddressBits=$$2 || exit; \
	done
	$(VENV)/bin/mypy --strict --cache-dir $(TARGET)/mypy testbench/cells/*.py
	$(VENV)/bin/mypy --strict --cache-dir $(TARGET)/mypy --config-file testbench/axi/mypy.ini testbench/axi/*.py

registers: ## Write rtl/axi/registers_pkg.sv from the register map
	REFRESH_GOLDEN=1 cargo test --locked -p pebblesim-host --lib verilog_package

timing: cell-tools $(PEBBLESIM) ## Area and the slowest paths in a cell library (LIBERTY=file.lib ARCH=impl1)
	@$(NEED) sta:opensta
	$(PEBBLESIM) rtl $(CHIP)/arch/sizes --arch="$$ARCH" --force --quiet >/dev/null
	$(call cells,timing,$(CHIP)/arch) $(ARGS) \
		$$(test "$$LIBERTY $$ARCH" = "$(OSU018) impl1" || echo --no-goal)

gates: cell-tools rtl-tools $(CHIP)/replay $(PEBBLESIM) ## Check that a small array's cells run layers as its RTL does
	$(call soc,$(CHIP)/tiny,$(TINY),run_layer)
	$(call cells,gates,$(CHIP)/tiny) --replay $(CHIP)/replay --run-layer $(CHIP)/tiny/run_layer \
		$(addprefix $(CHIP)/tiny/export/layers/,many_planes strided matrix edge_tiles)

energy: cell-tools rtl-tools $(CHIP)/replay $(PEBBLESIM) ## An energy table from the cells' activity in a layer
	$(call soc,$(CHIP)/arch,"$$ARCH",run_layer)
	$(PEBBLESIM) export "$$WORKLOAD" --layer="$${LAYER:-conv3_1}" --arch="$$ARCH" --out $(CHIP)/arch/layer --force $(ARGS)
	$(call cells,energy,$(CHIP)/arch) --replay $(CHIP)/replay --run-layer $(CHIP)/arch/run_layer \
		--export $(CHIP)/arch/layer --pebblesim $(PEBBLESIM) --workload "$$WORKLOAD" --arch "$$ARCH"

cell-tools: $(TARGET)/cells/installed
	@test "$$LIBERTY" != $(OSU018) || test -f $(OSU018) || $(NEED) :qflow-tech-osu018

$(CHIP)/replay: testbench/cells/replay.cpp | rtl-tools
	@mkdir -p $(@D)
	$(CXX) -std=c++17 -O2 -Wall -Wextra -o $@ $<

$(TARGET)/axi/installed $(TARGET)/cells/installed: $(TARGET)/%/installed: testbench/%/requirements.txt | python-tools
	python3 -m venv $(@D)
	$(@D)/bin/pip install --quiet --requirement $<
	@touch $@
