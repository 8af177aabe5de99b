// Usage: run_layer LAYER LATENCY [RECORDING [CYCLES]]
// Runs an exported layer through the C driver, checks memory, and prints the counters in order.
// With CYCLES it records only that many, and checks nothing.
#include <cinttypes>

#include "soc.h"

int main(int count, char** arguments) {
    if (count < 3) fail("usage: run_layer LAYER LATENCY [RECORDING [CYCLES]]");
    std::FILE* recording = count > 3 ? std::fopen(arguments[3], "w") : nullptr;
    if (count > 3 && !recording) fail(std::string("cannot write ") + arguments[3]);
    Verilated::randReset(2);
    Verilated::randSeed(1);
    const Layer layer(arguments[1]);
    Soc soc(std::stoul(arguments[2]), recording);
    const pebblesim_bus bus = soc.bus();
    const pebblesim_job job = soc.load(layer);
    pebblesim_device device;
    if (pebblesim_probe(&device, &bus) != PEBBLESIM_OK) fail("the probe failed");
    if (pebblesim_submit(&device, &job) != PEBBLESIM_OK) fail("the driver refused the job");
    if (count > 4) {
        for (auto cycles = std::stoul(arguments[4]); cycles > 0; cycles--) soc.step();
        return 0;
    }

    if (pebblesim_wait(&device, 200'000'000) != PEBBLESIM_OK) fail("the job failed, or hung");
    if (!soc.holds_result(layer)) fail("memory differs from the expected output");
    uint64_t counters[PEBBLESIM_COUNTER_COUNT];
    if (pebblesim_read_counters(&device, counters) != PEBBLESIM_OK) fail("the job is not over");
    for (const uint64_t counter : counters) std::printf("%" PRIu64 "\n", counter);
}
