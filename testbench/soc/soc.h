// The Verilated shell with a memory that never pauses, as the C driver sees them.
#pragma once

#include <cstdint>
#include <cstdio>
#include <deque>
#include <string>
#include <vector>

#include "Vaccelerator_axi.h"
#include "pebblesim.h"

using Bytes = std::vector<uint8_t>;

[[noreturn]] void fail(const std::string& cause);
Bytes read_file(const std::string& path);

#define CHECK(condition) \
    if (!(condition)) fail(__FILE__ ":" + std::to_string(__LINE__) + ": " #condition)

// One layer's folder of `pebblesim export`.
struct Layer {
    explicit Layer(const std::string& folder);
    Bytes program, memory, expected;
};

class Soc {
public:
    // Above 4 GiB, so that both halves of each address register count.
    static constexpr uint64_t kStart = 0x12'ffff'f000;

    // `recording` takes every port in every cycle, and may be null.
    Soc(unsigned latency, std::FILE* recording);
    ~Soc() { top_.final(); }

    pebblesim_bus bus();
    pebblesim_job load(const Layer& layer);
    // Whether memory holds what was loaded, but for the expected output in its place.
    bool holds_result(const Layer& layer) const;
    // What the accelerator sees from kStart up.
    Bytes& memory() { return memory_; }
    bool interrupt() const { return top_.irq_o; }
    void step();

    uint64_t failing_line = 0;  // is answered with SLVERR
    unsigned register_writes = 0;

private:
    struct Burst {
        uint64_t address, due;
        unsigned beat;
    };
    struct Beat {
        Bytes data;
        uint64_t strobes;
        bool last;
    };

    uint32_t read_register(uint32_t offset);
    void write_register(uint32_t offset, uint32_t value);
    void step_until(const uint8_t& signal);
    void offer_responses();
    void take_requests();
    void record();
    uint8_t* bytes_of(const Burst& burst);

    Vaccelerator_axi top_;
    unsigned latency_;
    std::FILE* recording_;
    uint64_t cycle_ = 0;
    Bytes memory_;
    std::deque<Burst> reads_, writes_, responses_;
    std::deque<Beat> beats_;
};
