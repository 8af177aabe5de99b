# Links the shared library, with the rules and flags of Verilator's generated makefile. The builder
# joins the generated files into UNITS, largest first, and brings the objects that its cache has.
harness.so:

include Vharness.mk

# The rest are about warnings, and may be of another compiler.
CFG_CXXFLAGS_NO_UNUSED := $(filter -faligned-new -fcf-protection=%,$(CFG_CXXFLAGS_NO_UNUSED))

rare_%.o: override OPT_FAST = $(OPT_SLOW)

# No cycle spends time in Verilator's runtime that more optimisation would save.
runtime.o: override OPT_FAST = -Og
IN_RUNTIME = verilated.o verilated_dpi.o verilated_threads.o

# The shim sees each file that the RTL opens. A DPI function that is missing is an error here, and
# not a crash in the run.
harness.so: $(firstword $(UNITS)) runtime.o $(filter-out $(IN_RUNTIME),$(VK_GLOBAL_OBJS)) \
		$(UNITS) $(VK_USER_OBJS) messages.o
	$(LINK) $(LDFLAGS) $(PROFILE) -shared -Wl,--wrap=fopen,--no-undefined $^ $(LDLIBS) -o $@
