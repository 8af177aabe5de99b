// Usage: run_network IMAGE INPUTS OUTPUTS
// Runs an exported network through the C runner. INPUTS has the floats of each input for one run
// after another, and OUTPUTS gets the outputs likewise. It prints a line for each run: the
// accelerator's cycles, and the words that the CPU read and wrote.
#include <cinttypes>
#include <cstring>
#include <fstream>

#include "pebblesim_network.h"
#include "soc.h"

namespace {

constexpr unsigned kLatency = 40;
constexpr uint32_t kPatience = 500'000'000;

// The CPU's view of memory, as through a cache that holds all of it and is never coherent. So a
// flush that the runner leaves out gives wrong answers.
Bytes cached, cached_at_last_flush;
Soc* soc;

void flush(void* start, size_t bytes) {
    const size_t first = static_cast<uint8_t*>(start) - cached.data();
    for (size_t at = first; at < first + bytes; at++) {
        if (cached[at] != cached_at_last_flush[at]) soc->memory()[at] = cached[at];
        cached[at] = cached_at_last_flush[at] = soc->memory()[at];
    }
}

void damaged_images_are_refused(pebblesim_device* device, Bytes image) {
    pebblesim_network network;
    const auto open = [&](size_t bytes, uint64_t address) {
        return pebblesim_network_open(&network, device, image.data(), bytes, address);
    };
    CHECK(open(image.size() - 1, 0) == PEBBLESIM_MEMORY_TOO_SMALL);
    CHECK(open(image.size(), 32) == PEBBLESIM_BAD_ADDRESS);
    for (size_t at = 0; at < 64; at++) {
        image[at] ^= 1;
        CHECK(open(image.size(), 0) != PEBBLESIM_OK);
        image[at] ^= 1;
    }
    CHECK(pebblesim_network_run(&network) == PEBBLESIM_BAD_PROGRAM);
    CHECK(pebblesim_network_input(&network, 0, nullptr) == nullptr);
}

}  // namespace

int main(int count, char** arguments) {
    if (count != 4) fail("usage: run_network IMAGE INPUTS OUTPUTS");
    Verilated::randReset(2);
    Verilated::randSeed(1);
    Soc only_soc(kLatency, nullptr);
    soc = &only_soc;
    soc->memory() = cached = cached_at_last_flush = read_file(arguments[1]);
    const pebblesim_bus bus = soc->bus();
    pebblesim_device device;
    CHECK(pebblesim_probe(&device, &bus) == PEBBLESIM_OK);
    damaged_images_are_refused(&device, cached);

    pebblesim_network network;
    CHECK(pebblesim_network_open(&network, &device, cached.data(), cached.size(), Soc::kStart) ==
          PEBBLESIM_OK);
    network.flush = flush;
    // A layer that runs out of polls is stopped, and the runs below show that nothing is left of it.
    network.polls = 1;
    CHECK(pebblesim_network_run(&network) == PEBBLESIM_TIMEOUT);
    CHECK(pebblesim_wait(&device, 1) == PEBBLESIM_NO_JOB);
    flush(cached.data(), cached.size());
    network.polls = kPatience;
    const Bytes inputs = read_file(arguments[2]);
    std::ofstream outputs(arguments[3], std::ios::binary);
    for (size_t taken = 0, floats = 0; taken < inputs.size();) {
        for (uint32_t index = 0; index < network.inputs; index++) {
            float* input = pebblesim_network_input(&network, index, &floats);
            CHECK(taken + sizeof(float) * floats <= inputs.size());
            std::memcpy(input, &inputs[taken], sizeof(float) * floats);
            taken += sizeof(float) * floats;
        }
        if (const pebblesim_result result = pebblesim_network_run(&network)) {
            fail("step " + std::to_string(network.step) + " gave " + std::to_string(result));
        }
        for (uint32_t index = 0; index < network.outputs; index++) {
            const float* output = pebblesim_network_output(&network, index, &floats);
            outputs.write(reinterpret_cast<const char*>(output), sizeof(float) * floats);
        }
        std::printf("%" PRIu64 " %" PRIu64 " %" PRIu64 "\n", network.accelerator_cycles,
                    network.cpu_words_read, network.cpu_words_written);
    }
    CHECK(outputs.flush());
}
