# Targets for `pebblesim infer`, which needs a cargo feature. docs/infer.md describes them.

MODEL ?=
INPUT ?=
export MODEL INPUT

RESNET := $(TARGET)/infer/resnet18
TORCH := $(TARGET)/torch
RUNTIME := $(TARGET)/onnxruntime

.PHONY: infer operators lint-infer

# Options that need Verilator.
LOCKSTEP = $(if $(filter --cosim,$(ARGS)),--rtl rtl)

ifeq ($(MODEL)$(INPUT),)
infer: $(INFER) $(RESNET)/resnet18.onnx $(if $(LOCKSTEP),rtl-tools) ## A trained network's answers (MODEL=, INPUT=; or ResNet-18 on a cat)
	$(INFER) infer $(RESNET)/resnet18.onnx --input $(RESNET)/chelsea.npy \
		--output $(RESNET)/output.npz $(LOCKSTEP) $(ARGS)
	@$(TORCH)/bin/python testbench/infer/resnet18.py classify $(RESNET)
else ifeq ($(and $(MODEL),$(INPUT)),)
infer:
	$(error Give both MODEL= and INPUT=, or neither)
else
infer: $(INFER) $(if $(LOCKSTEP),rtl-tools)
	$(INFER) infer --input="$$INPUT" $(LOCKSTEP) $(ARGS) -- "$$MODEL"
endif

operators: $(INFER) $(RUNTIME)/installed ## Compare infer with ONNX Runtime, operator by operator
	$(RUNTIME)/bin/python testbench/infer/operators.py $(INFER)

lint-infer: python-tools
	$(VENV)/bin/mypy --strict --ignore-missing-imports --cache-dir $(TARGET)/mypy testbench/infer/*.py

$(INFER): $(RUST_SOURCES)
	$(CARGO_BUILD) --features infer
	@mkdir -p $(@D)
	install $(PEBBLESIM) $@

$(RESNET)/resnet18.onnx: testbench/infer/resnet18.py $(TORCH)/installed
	$(TORCH)/bin/python $< export $(@D)

$(TORCH)/installed: NOTICE := Installing PyTorch, about 6 GB, into $(TORCH). MODEL= and INPUT= need none of it.
$(RUNTIME)/installed: NOTICE := Installing ONNX Runtime into $(RUNTIME).
$(TORCH)/installed $(RUNTIME)/installed: $(TARGET)/%/installed: testbench/infer/requirements-%.txt | python-tools
	@echo '$(NOTICE)'
	python3 -m venv $(@D)
	$(@D)/bin/pip install --quiet --requirement $<
	@touch $@
