# Targets that hold this build to the releases, and measure it beside the last one.
# docs/trust.md and docs/performance.md describe them.

RELEASES := 0911167 003e7f6 63a6344
# The first had neither the shell nor `infer`.
SHELL_RELEASES := $(filter-out 0911167,$(RELEASES))
LAST_RELEASE := $(TARGET)/release-$(lastword $(RELEASES))
LAST_PEBBLESIM := $(LAST_RELEASE)/target/release/pebblesim
LAST_LIBRARY := $(LAST_RELEASE)/target/release/libpebblesim_golden_c.so
CHECKERS := $(TARGET)/bench-checkers
RELEASED_BINARIES := $(RELEASES:%=$(TARGET)/release-%/target/release/pebblesim)
RELEASED_FILES := $(TARGET)/released-files
MIXED := $(abspath $(TARGET)/mixed-releases)

.PHONY: compat compat-stage $(SHELL_RELEASES:%=compat-%) bench

# The last release cuts no long sum, and lacks some operators.
compat: rtl-tools compat-stage $(RELEASED_BINARIES) $(SHELL_RELEASES:%=compat-%) ## Hold this build to each release's flags, files, RTL and driver
	for release in $(RELEASES); do \
		testbench/compat/record $$release $(TARGET)/release-$$release $(RELEASED_FILES)/$$release || exit; \
	done
	RELEASED_FILES=$(abspath $(RELEASED_FILES)) cargo test --locked --workspace $(TEST_FEATURES) --test cli releases
	$(call soc,$(CHIP)/tiny,$(TINY),run_network)
	$(call network,$(LAST_PEBBLESIM),$(CHIP)/tiny,$(TINY)) --every-operator --no-instructions \
		--without long_sum functions moves smooth blocks

# $(call exported,NAME,BINARY) writes the sizes, and the programs and driver that a binary exports.
exported = $(PEBBLESIM) rtl $(MIXED)/$(1)/sizes --arch=$(TINY) --force --quiet >/dev/null && \
	$(2) export testbench/soc/layers.csv --arch=$(TINY) --out $(MIXED)/$(1)/export --force --quiet >/dev/null
# $(call mixed_soc,NAME,CHECKOUT,MAKEFILE) runs them on the shell of a checkout, under its firmware.
mixed_soc = $(MAKE) --silent -j2 -C $(2) -f $(3) OUT=$(MIXED)/$(1) $(MIXED)/$(1)/driver_tests $(MIXED)/$(1)/run_layer && \
	for layer in $(MIXED)/$(1)/export/layers/*; do $(MIXED)/$(1)/run_layer $$layer 20 >/dev/null || exit; done

# Each release's exports run on today's shell, and today's on its shell.
$(SHELL_RELEASES:%=compat-%): compat-%: rtl-tools python-tools $(INFER) $(PEBBLESIM) $(TARGET)/release-%/target/release/pebblesim
	$(call exported,$*-driver,$(TARGET)/release-$*/target/release/pebblesim)
	$(call mixed_soc,$*-driver,.,testbench/soc/programs.mk)
	$(call exported,$*-shell,$(PEBBLESIM))
	$(call mixed_soc,$*-shell,$(TARGET)/release-$*,testbench/driver/soc.mk)
	$(PEBBLESIM) export testbench/soc/layers.csv --layer edge_tiles --out $(MIXED)/other --force >/dev/null
	cd $(MIXED)/$*-shell && ./driver_tests export/layers/edge_tiles ../other/layers/edge_tiles
	$(call soc,$(MIXED)/$*-network,$(TINY),run_network) CHECKOUT=$(TARGET)/release-$*
	$(call network,$(INFER),$(MIXED)/$*-network,$(TINY)) --no-instructions

# The last release's image runs on a shell that has the output stage, under that release's driver and runner.
compat-stage: rtl-tools $(PEBBLESIM) $(LAST_PEBBLESIM)
	$(call exported,stage,$(LAST_PEBBLESIM))
	{ cat $(TINY); echo 'output_stage = true'; } >$(MIXED)/stage/tiny.toml
	$(PEBBLESIM) rtl $(MIXED)/stage/sizes --arch=$(MIXED)/stage/tiny.toml --force --quiet >/dev/null
	$(MAKE) --silent -j2 -f testbench/soc/programs.mk OUT=$(MIXED)/stage HERE=$(LAST_RELEASE)/testbench/driver \
		RUNNER=$(LAST_RELEASE)/crates/host/driver/pebblesim_network $(MIXED)/stage/run_network
	$(call stored_network,$(MIXED)/stage)

bench: rtl-tools $(PEBBLESIM) $(INFER) $(VENV)/has-wheel $(LAST_PEBBLESIM) $(LAST_LIBRARY) $(if $(PEER),$(EXTRAS)/installed) ## Speed and memory (PEER=1 adds SCALE-Sim, ARGS=release runs one part)
	rm -rf $(TARGET)/bench-cache $(CHECKERS)
	$(VENV)/bin/pebblesim checker $(CHECKERS)/today >/dev/null
	install -D $(LAST_LIBRARY) $(CHECKERS)/release/libpebblesim_golden.so
	cp $(LAST_RELEASE)/testbench/checker/pebblesim_checker.sv $(CHECKERS)/release
	PEBBLESIM_CACHE=$(TARGET)/bench-cache cargo run --locked --release -p pebblesim-checks --bin bench -- \
		$(PEBBLESIM) --infer $(INFER) --python $(PYTHON) --release $(LAST_PEBBLESIM) --checkers $(CHECKERS) \
		$(if $(PEER),--peer $(EXTRAS)/bin/python) $(ARGS)

$(LAST_LIBRARY): $(LAST_PEBBLESIM)
	cd $(LAST_RELEASE) && cargo build --locked --release -p pebblesim-c --target-dir target

$(SHELL_RELEASES:%=$(TARGET)/release-%/target/release/pebblesim): FEATURES := --features infer
$(RELEASED_BINARIES): $(TARGET)/release-%/target/release/pebblesim:
	@git cat-file -e $* || { echo "error: this needs commit $*: git fetch --unshallow" >&2; exit 3; }
	mkdir -p $(TARGET)/release-$* && git archive $* | tar -x -C $(TARGET)/release-$*
	cd $(TARGET)/release-$* && $(CARGO_BUILD) $(FEATURES) --target-dir target
