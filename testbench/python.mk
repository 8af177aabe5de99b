# Targets for the Python package and for the checker, which it carries. docs/python.md and
# docs/own-bench.md describe them.

PACKAGE := $(TARGET)/python
WHEELS := $(TARGET)/wheels
WHEEL_SOURCES := $(RUST_SOURCES) pyproject.toml testbench/checker/pebblesim_checker.sv $(shell find rtl -type f)
PYTEST := -m pytest --quiet -p no:cacheprovider
OWN_BENCH = $(PACKAGE)/bin/python testbench/checker/run.py --out $(TARGET)/own-bench
INSTALL_WHEEL = install --quiet --force-reinstall --no-deps $(WHEELS)/*.whl

.PHONY: wheel test-python python-torch python-install-check own-bench own-bench-quick lint-package

wheel: $(WHEELS)/built ## Build the Python package's wheel into target/wheels

test-python: rtl-tools $(PACKAGE)/has-wheel
	cd $(PACKAGE) && bin/python -m mypy.stubtest --mypy-config-file $(CURDIR)/pyproject.toml pebblesim._native
	$(PACKAGE)/bin/python $(PYTEST) crates/python/tests

python-torch: $(WHEELS)/built $(TORCH)/installed ## Test the package on PyTorch modules
	$(TORCH)/bin/pip $(INSTALL_WHEEL)
	$(TORCH)/bin/python $(PYTEST) crates/python/torch_tests

python-install-check: rtl-tools $(WHEELS)/built ## Install the wheel and the git URL in new environments, and run each
	crates/python/install-check $(WHEELS)/*.whl

own-bench: rtl-tools $(PACKAGE)/has-wheel ## Run the checker in plain SystemVerilog benches, with planted bugs
	$(OWN_BENCH)

own-bench-quick: rtl-tools $(PACKAGE)/has-wheel
	$(OWN_BENCH) --quick

lint-package: $(PACKAGE)/installed
	$(PACKAGE)/bin/mypy --cache-dir $(TARGET)/mypy crates/python/pebblesim crates/python/bench.py \
		crates/python/examples testbench/checker

$(WHEELS)/built: $(WHEEL_SOURCES) $(PACKAGE)/installed
	rm -rf $(@D)
	$(PACKAGE)/bin/maturin build --release --out $(@D)
	@touch $@

$(PACKAGE)/has-wheel: $(WHEELS)/built
	$(PACKAGE)/bin/pip $(INSTALL_WHEEL)
	@touch $@

$(PACKAGE)/installed: crates/python/requirements.txt | python-tools
	python3 -m venv $(@D)
	$(@D)/bin/pip install --quiet --requirement $<
	@touch $@
