// Usage: interrupt_tests LAYER
// Runs the firmware of docs/soc.md on a CPU whose interrupt is level-sensitive and shared.
#include "soc.h"
// The C blocks of that page.
#include "manual.c"

namespace {

constexpr int kMostEntries = 20;
constexpr int kPatience = 1'000'000;

struct Cpu {
    Soc soc{20, nullptr};
    // Interrupts are masked for this many more register accesses.
    int masked_for = kPatience;
    // Whether another device pulls the line at every chance.
    bool has_noisy_neighbour = false;
    bool is_in_handler = false;

    // The handler runs again and again, for as long as the line is high.
    void take_interrupts() {
        if (is_in_handler || masked_for-- > 0) return;
        is_in_handler = true;
        if (has_noisy_neighbour) on_interrupt();
        for (int entries = 0; soc.interrupt(); entries++) {
            if (entries == kMostEntries) fail("the handler never lowers the interrupt");
            on_interrupt();
        }
        is_in_handler = false;
    }
};

Cpu* cpu;

uint32_t read_interruptibly(void*, uint32_t offset) {
    cpu->take_interrupts();
    return cpu->soc.bus().read(&cpu->soc, offset);
}

void write_interruptibly(void*, uint32_t offset, uint32_t value) {
    cpu->take_interrupts();
    cpu->soc.bus().write(&cpu->soc, offset, value);
}

const pebblesim_bus kBus{read_interruptibly, write_interruptibly, nullptr};

void runs_to_its_end(const Layer& layer) {
    pebblesim_job job = cpu->soc.load(layer);
    CHECK(run_job(&device, &job) == PEBBLESIM_OK);
    CHECK(cpu->soc.holds_result(layer) && !cpu->soc.interrupt());
}

// Leaves a job behind, which has ended or is still running, and clears the firmware's variables.
void restart_only_the_cpu(const Layer& layer, bool waits_for_its_end) {
    cpu->masked_for = kPatience;
    const pebblesim_job job = cpu->soc.load(layer);
    CHECK(start(&kBus) == PEBBLESIM_OK && pebblesim_submit(&device, &job) == PEBBLESIM_OK);
    while (waits_for_its_end && !cpu->soc.interrupt()) cpu->soc.step();
    device = {};
    outcome = PEBBLESIM_OK;
}

void an_earlier_job_may_interrupt_at_any_moment(const Layer& layer) {
    for (const bool has_ended : {true, false}) {
        for (int accesses = 0; accesses < 30; accesses++) {
            restart_only_the_cpu(layer, has_ended);
            cpu->masked_for = accesses;
            CHECK(start(&kBus) == PEBBLESIM_OK);
            runs_to_its_end(layer);
        }
    }
}

void a_job_that_nobody_waited_for_does_not_end_the_next(const Layer& layer) {
    for (int accesses = 0; accesses < 10; accesses++) {
        pebblesim_job job = cpu->soc.load(layer);
        job.interrupt = 0;
        cpu->masked_for = kPatience;
        CHECK(pebblesim_submit(&device, &job) == PEBBLESIM_OK);
        CHECK(pebblesim_abort(&device) == PEBBLESIM_OK);
        for (int cycle = 0; cycle < 500; cycle++) cpu->soc.step();
        cpu->masked_for = accesses;
        runs_to_its_end(layer);
    }
}

void a_failed_job_is_reported(const Layer& layer) {
    pebblesim_job job = cpu->soc.load(layer);
    cpu->soc.failing_line = job.memory_address + 64;
    CHECK(run_job(&device, &job) == PEBBLESIM_FAILED);
    cpu->soc.failing_line = 0;
}

}  // namespace

void idle(void) {
    static int calls = 0;
    CHECK(calls++ < 10 * kPatience);
    cpu->soc.step();
    cpu->take_interrupts();
}

int main(int count, char** arguments) {
    if (count != 2) fail("usage: interrupt_tests LAYER");
    Verilated::randReset(2);
    Verilated::randSeed(1);
    const Layer layer(arguments[1]);
    Cpu only_cpu;
    cpu = &only_cpu;
    for (const bool is_shared : {false, true}) {
        cpu->has_noisy_neighbour = is_shared;
        an_earlier_job_may_interrupt_at_any_moment(layer);
        a_job_that_nobody_waited_for_does_not_end_the_next(layer);
        a_failed_job_is_reported(layer);
    }
    std::puts("The manual's firmware passes its tests with a level-sensitive, shared interrupt.");
}
