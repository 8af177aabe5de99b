# Links the shared library, with the rules and flags of Verilator's generated makefile. Most
# generated files take longer to parse Verilator's headers than to compile, so they are joined:
# code that runs every cycle in two halves, one for each of two cores, and the rest unoptimised.
harness.so:

include Vharness.mk

TRACING := $(filter Vharness__Trace%,$(VM_FAST) $(VM_SLOW))
ROOT := $(filter %__0,$(filter Vharness___024root%,$(VM_FAST)))
joined = printf '\#include "%s.cpp"\n' $(1) > $@

root.cpp:
	$(call joined,$(ROOT))
units.cpp:
	$(call joined,$(filter-out $(ROOT) $(TRACING),$(VM_FAST)) ../harness/shim)
rare.cpp:
	$(call joined,$(filter-out $(TRACING),$(VM_SLOW)) ../harness/state)
whole.cpp:
	$(call joined,$(VM_FAST) $(VM_SLOW) ../harness/shim ../harness/state)
tracing.cpp:
	$(call joined,$(TRACING))

rare.o tracing.o: override OPT_FAST = $(OPT_SLOW)

# Without optimisation the headers take most of the time, so they are read once.
PARTS := $(if $(filter -O0,$(OPT_FAST)),whole.o,root.o $(if $(TRACING),tracing.o) units.o rare.o)

# The shim sees each file that the RTL opens. A DPI function that is missing is an error here, and
# not a crash in the run.
harness.so: $(PARTS) $(VK_GLOBAL_OBJS) $(VK_USER_OBJS)
	$(LINK) $(LDFLAGS) $(PROFILE) -shared -Wl,--wrap=fopen,--no-undefined $^ $(LDLIBS) -o $@
