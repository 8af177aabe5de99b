# Links the shared library, with the rules and flags of Verilator's generated makefile. The builder
# joins the generated files into UNITS, largest first, and brings the objects that its cache has.
harness.so:

include Vharness.mk

rare_%.o: override OPT_FAST = $(OPT_SLOW)

# Every build links these parts of Verilator's runtime. As one unit they read its headers once, and
# no cycle spends time in them that more optimisation would save.
RUNTIME = verilated verilated_dpi verilated_threads
runtime.o: override OPT_FAST = -Og
runtime.cpp:
	printf '#include "%s.cpp"\n' $(RUNTIME) > $@

# The shim sees each file that the RTL opens. A DPI function that is missing is an error here, and
# not a crash in the run.
harness.so: $(firstword $(UNITS)) runtime.o $(filter-out $(RUNTIME:=.o),$(VK_GLOBAL_OBJS)) \
		$(UNITS) $(VK_USER_OBJS) messages.o
	$(LINK) $(LDFLAGS) $(PROFILE) -shared -Wl,--wrap=fopen,--no-undefined $^ $(LDLIBS) -o $@
