# Targets that hold this build to the releases, and measure it beside the last one.
# docs/trust.md and docs/performance.md describe them.

RELEASES := 0911167 003e7f6
LAST_RELEASE := $(lastword $(RELEASES))
LAST_RELEASED := $(TARGET)/release-$(LAST_RELEASE)
LAST_PEBBLESIM := $(LAST_RELEASED)/target/release/pebblesim
LAST_RTL_ALONE := $(LAST_RELEASED)/target/release/examples/rtl_alone
RELEASED_BINARIES := $(RELEASES:%=$(TARGET)/release-%/target/release/pebblesim)
RELEASED_FILES := $(TARGET)/released-files
MIXED := $(abspath $(TARGET)/mixed-releases)

.PHONY: compat compat-soc bench

compat: rtl-tools $(RELEASED_BINARIES) compat-soc ## Hold this build to each release's API, flags, files, RTL and driver
	for release in $(RELEASES); do \
		testbench/compat/record $$release $(TARGET)/release-$$release $(RELEASED_FILES)/$$release || exit; \
	done
	RELEASED_FILES=$(abspath $(RELEASED_FILES)) cargo test --locked --workspace --features pebblesim/infer \
		--test released_api --test cli -- compat released

# $(call mixed_soc,NAME,EXPORTER,CHECKOUT) runs the programs and the driver that one binary exports
# on the shell of a checkout, under that checkout's firmware.
mixed_soc = $(PEBBLESIM) rtl $(MIXED)/$(1)/sizes --arch=$(TINY) --force --quiet >/dev/null && \
	$(2) export testbench/axi/layers.csv --arch=$(TINY) --out $(MIXED)/$(1)/export --force --quiet >/dev/null && \
	$(2) export testbench/axi/layers.csv --layer edge_tiles --out $(MIXED)/$(1)/other --force >/dev/null && \
	$(MAKE) --silent -j2 -C $(3) -f testbench/driver/soc.mk OUT=$(MIXED)/$(1) \
		$(MIXED)/$(1)/driver_tests $(MIXED)/$(1)/run_layer && \
	for layer in $(MIXED)/$(1)/export/layers/*; do $(MIXED)/$(1)/run_layer $$layer 20 >/dev/null || exit; done

compat-soc: rtl-tools $(INFER) $(PEBBLESIM) $(LAST_PEBBLESIM) $(RUNTIME)/installed
	$(call mixed_soc,released-driver,$(LAST_PEBBLESIM),.)
	$(call mixed_soc,released-shell,$(PEBBLESIM),$(LAST_RELEASED))
	cd $(MIXED)/released-shell && ./driver_tests export/layers/edge_tiles other/layers/edge_tiles
	$(call soc,$(MIXED)/network,$(TINY),run_network) CHECKOUT=$(LAST_RELEASED)
	$(call network,$(INFER),$(MIXED)/network,$(TINY))

bench: rtl-tools $(PEBBLESIM) $(INFER) $(PACKAGE)/has-wheel $(LAST_RTL_ALONE) $(if $(PEER),$(TARGET)/peer/installed) ## Speed and memory (PEER=1 adds SCALE-Sim)
	rm -rf $(TARGET)/bench-cache
	PEBBLESIM_CACHE=$(TARGET)/bench-cache cargo run --locked --release -p pebblesim-checks --bin bench -- \
		$(PEBBLESIM) --infer $(INFER) --python $(PACKAGE)/bin/python --release $(LAST_PEBBLESIM) \
		$(if $(PEER),--peer $(TARGET)/peer/bin/python)

$(LAST_RTL_ALONE): crates/checks/examples/rtl_alone.rs $(LAST_PEBBLESIM)
	install -D $< $(LAST_RELEASED)/$<
	cd $(LAST_RELEASED) && cargo build --locked --release -p pebblesim-checks --example rtl_alone --target-dir target

$(LAST_PEBBLESIM): FEATURES := --features infer
$(RELEASED_BINARIES): $(TARGET)/release-%/target/release/pebblesim:
	@git cat-file -e $* || { echo "error: this needs commit $*: git fetch --unshallow" >&2; exit 3; }
	mkdir -p $(TARGET)/release-$* && git archive $* | tar -x -C $(TARGET)/release-$*
	cd $(TARGET)/release-$* && $(CARGO_BUILD) $(FEATURES) --target-dir target
