#include "soc.h"

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <iterator>

namespace {

constexpr unsigned kLineBytes = 64;
constexpr unsigned kBeatBytes = sizeof(Vaccelerator_axi::m_axi_rdata);
constexpr uint8_t kOkay = 0, kSlaveError = 2;

// All ports but the clock and those that are constant or unused.
#define PORTS(X)                                                                             \
    X(rst_ni) X(irq_o) X(s_axil_awvalid) X(s_axil_awready) X(s_axil_awaddr) X(s_axil_wvalid) \
    X(s_axil_wready) X(s_axil_wdata) X(s_axil_wstrb) X(s_axil_bvalid) X(s_axil_bready)       \
    X(s_axil_bresp) X(s_axil_arvalid) X(s_axil_arready) X(s_axil_araddr) X(s_axil_rvalid)    \
    X(s_axil_rready) X(s_axil_rdata) X(s_axil_rresp) X(m_axi_awvalid) X(m_axi_awready)       \
    X(m_axi_awaddr) X(m_axi_wvalid) X(m_axi_wready) X(m_axi_wdata) X(m_axi_wstrb)            \
    X(m_axi_wlast) X(m_axi_bvalid) X(m_axi_bresp) X(m_axi_arvalid) X(m_axi_arready)          \
    X(m_axi_araddr) X(m_axi_rvalid) X(m_axi_rready) X(m_axi_rdata) X(m_axi_rresp) X(m_axi_rlast)

Bytes as_loaded(const Layer& layer) {
    Bytes bytes = layer.program;
    bytes.insert(bytes.end(), layer.memory.begin(), layer.memory.end());
    return bytes;
}

}  // namespace

void fail(const std::string& cause) {
    std::fprintf(stderr, "error: %s\n", cause.c_str());
    std::exit(1);
}

Bytes read_file(const std::string& path) {
    std::ifstream file(path, std::ios::binary);
    if (!file) fail("cannot read " + path);
    return {std::istreambuf_iterator<char>(file), {}};
}

Layer::Layer(const std::string& folder)
    : program(read_file(folder + "/program.bin")),
      memory(read_file(folder + "/memory.bin")),
      expected(read_file(folder + "/expected.bin")) {}

Soc::Soc(unsigned latency, std::FILE* recording) : latency_(latency), recording_(recording) {
#define NAME(port) #port " "
    if (recording_) std::fputs(PORTS(NAME) "\n", recording_);
    top_.s_axil_awvalid = top_.s_axil_wvalid = top_.s_axil_arvalid = 0;
    top_.s_axil_bready = top_.s_axil_rready = 1;
    top_.m_axi_awready = top_.m_axi_wready = top_.m_axi_arready = 1;
    top_.rst_ni = 0;
    step();
    top_.rst_ni = 1;
    step();
}

pebblesim_bus Soc::bus() {
    return {
        [](void* soc, uint32_t offset) { return static_cast<Soc*>(soc)->read_register(offset); },
        [](void* soc, uint32_t offset, uint32_t value) {
            static_cast<Soc*>(soc)->write_register(offset, value);
        },
        this,
    };
}

pebblesim_job Soc::load(const Layer& layer) {
    memory_ = as_loaded(layer);
    const size_t bytes = layer.program.size();
    return {memory_.data(), bytes, kStart, kStart + bytes, layer.memory.size(), 1};
}

bool Soc::holds_result(const Layer& layer) const {
    uint64_t offset;
    std::memcpy(&offset, &layer.program[PEBBLESIM_HEADER_OUTPUT_OFFSET], sizeof offset);
    Bytes wanted = as_loaded(layer);
    std::copy(layer.expected.begin(), layer.expected.end(), &wanted[layer.program.size() + offset]);
    return memory_ == wanted;
}

void Soc::step() {
    top_.clk_i = 0;
    offer_responses();
    top_.eval();
    if (recording_) record();
    take_requests();
    top_.clk_i = 1;
    top_.eval();
    cycle_++;
}

void Soc::step_until(const uint8_t& signal) {
    for (int cycles = 0; !signal; cycles++) {
        if (cycles == 100) fail("the registers do not answer");
        step();
    }
}

uint32_t Soc::read_register(uint32_t offset) {
    top_.s_axil_araddr = offset;
    top_.s_axil_arvalid = 1;
    step_until(top_.s_axil_arready);
    step();
    top_.s_axil_arvalid = 0;
    step_until(top_.s_axil_rvalid);
    if (top_.s_axil_rresp != kOkay) fail("cannot read register " + std::to_string(offset));
    const uint32_t value = top_.s_axil_rdata;
    step();
    return value;
}

void Soc::write_register(uint32_t offset, uint32_t value) {
    register_writes++;
    top_.s_axil_awaddr = offset;
    top_.s_axil_wdata = value;
    top_.s_axil_wstrb = 0xf;
    top_.s_axil_awvalid = top_.s_axil_wvalid = 1;
    // The shell takes the address and the data together.
    step_until(top_.s_axil_awready);
    step();
    top_.s_axil_awvalid = top_.s_axil_wvalid = 0;
    step_until(top_.s_axil_bvalid);
    if (top_.s_axil_bresp != kOkay) fail("cannot write register " + std::to_string(offset));
    step();
}

uint8_t* Soc::bytes_of(const Burst& burst) {
    const uint64_t offset = burst.address - kStart;
    if (offset >= memory_.size()) fail("a burst lies outside the job's memory");
    return &memory_[offset + burst.beat * kBeatBytes];
}

void Soc::offer_responses() {
    top_.m_axi_rvalid = !reads_.empty() && reads_[0].due <= cycle_;
    if (top_.m_axi_rvalid) {
        std::memcpy(&top_.m_axi_rdata, bytes_of(reads_[0]), kBeatBytes);
        top_.m_axi_rlast = (reads_[0].beat + 1) * kBeatBytes == kLineBytes;
        top_.m_axi_rresp = reads_[0].address == failing_line ? kSlaveError : kOkay;
    }
    top_.m_axi_bvalid = !responses_.empty() && responses_[0].due <= cycle_;
    if (top_.m_axi_bvalid) {
        top_.m_axi_bresp = responses_[0].address == failing_line ? kSlaveError : kOkay;
    }
}

void Soc::take_requests() {
    if (top_.m_axi_rvalid && top_.m_axi_rready) {
        reads_[0].beat++;
        if (top_.m_axi_rlast) reads_.pop_front();
    }
    if (top_.m_axi_bvalid && top_.m_axi_bready) responses_.pop_front();
    if (top_.m_axi_arvalid) reads_.push_back({top_.m_axi_araddr, cycle_ + latency_, 0});
    if (top_.m_axi_awvalid) writes_.push_back({top_.m_axi_awaddr, 0, 0});
    if (top_.m_axi_wvalid) {
        const auto* data = reinterpret_cast<const uint8_t*>(&top_.m_axi_wdata);
        beats_.push_back({{data, data + kBeatBytes}, top_.m_axi_wstrb, top_.m_axi_wlast != 0});
    }
    for (; !writes_.empty() && !beats_.empty(); beats_.pop_front()) {
        uint8_t* bytes = bytes_of(writes_[0]);
        for (unsigned lane = 0; lane < kBeatBytes; lane++) {
            if (beats_[0].strobes >> lane & 1) bytes[lane] = beats_[0].data[lane];
        }
        writes_[0].beat++;
        if (beats_[0].last) {
            responses_.push_back({writes_[0].address, cycle_ + latency_, 0});
            writes_.pop_front();
        }
    }
}

// A line for each cycle, with each port in hexadecimal as it stands ahead of the edge.
void Soc::record() {
    const auto print = [this](const auto& port) {
        const auto* bytes = reinterpret_cast<const uint8_t*>(&port);
        for (size_t byte = sizeof port; byte-- > 0;) std::fprintf(recording_, "%02x", bytes[byte]);
        std::fputc(' ', recording_);
    };
#define PRINT(port) print(top_.port);
    PORTS(PRINT)
    std::fputc('\n', recording_);
}
