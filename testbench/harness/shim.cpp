// The C interface of a Verilated harness. It knows no signal: the host finds them by name.
// No exception crosses it, and nothing in it ends the process.
#include <climits>
#include <cstdarg>
#include <cstdio>
#include <cstring>
#include <memory>
#include <mutex>
#include <string>

#include "Vharness.h"
#include "verilated.h"
#include "verilated_syms.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif
#if VM_COVERAGE
#include "verilated_cov.h"
#endif

// In state.cpp.
using Visit = void (*)(void* listing, const char* instance, const char* name, void* data, size_t bytes);
void list_variables(Vharness& top, Visit visit, void* listing);
WriteMarks* find_marks(Vharness& top, const void* storage);
bool settle_logic(Vharness& top);

// The host writes the path of the data file `name` to `path`, if it finds one.
using FindFile = bool (*)(const void* files, const char* name, char* path, size_t capacity);

namespace {

// The same numbers as in the Rust binding.
enum Status { kQuiet = 0, kPrinted = 1, kFinished = 2, kStopped = 3, kFatal = 4, kMissingFile = 5 };

struct Fatal {};

#if VM_TRACE
// The host writes the file, so that it can report a full disk and leave nothing half written.
struct WaveBuffer final : VerilatedVcdFile {
    std::string text;
    bool open(const std::string&) override { return true; }
    void close() override {}
    ssize_t write(const char* bytes, ssize_t length) override {
        text.append(bytes, length);
        return length;
    }
};
#endif

struct Simulation {
    VerilatedContext context;
    std::unique_ptr<Vharness> top;
    FindFile find_file;
    const void* files;
    bool has_ended = false;
    Status status = kQuiet;
    std::string messages;
    // What the host is reading. It stays valid until the host's next call.
    std::string lent;
#if VM_TRACE
    WaveBuffer wave_buffer;
    std::unique_ptr<VerilatedVcdC> waves;
#endif
};

thread_local Simulation* current = nullptr;

void raise_status(Status status) {
    if (current && status > current->status) current->status = status;
}

template <typename Action>
int guarded(Simulation* simulation, Action action) {
    if (current != simulation) {
        current = simulation;
        Verilated::threadContextp(&simulation->context);
    }
    simulation->status = kQuiet;
    try {
        action();
    } catch (...) {
        raise_status(kFatal);
    }
    return simulation->status;
}

const char* lend(Simulation* simulation, std::string& text, size_t* length) {
    simulation->lent.clear();
    simulation->lent.swap(text);
    *length = simulation->lent.size();
    return simulation->lent.data();
}

}  // namespace

int pebblesim_printf(const char* format, ...) {
    char* text = nullptr;
    va_list arguments;
    va_start(arguments, format);
    const int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0) return length;
    if (current) current->messages += text;
    free(text);
    raise_status(kPrinted);
    return length;
}

void vl_stop(const char* file, int line, const char*) {
    if (current && current->messages.empty()) pebblesim_printf("%s:%d: $stop\n", file, line);
    raise_status(kStopped);
}

void vl_finish(const char* file, int line, const char*) {
    pebblesim_printf("%s:%d: $finish\n", file, line);
    raise_status(kFinished);
}

void vl_fatal(const char* file, int line, const char*, const char* message) {
    pebblesim_printf("%s:%d: %s\n", file ? file : "", line, message);
    throw Fatal{};
}

// Verilator only warns of a missing table, and would run on with whatever the memory holds.
void vl_warn(const char* file, int line, const char*, const char* message) {
    if (std::strstr(message, "file not found")) {
        if (current) current->messages = file;
        raise_status(kMissingFile);
        throw Fatal{};
    }
    pebblesim_printf("%%Warning: %s:%d: %s\n", file ? file : "", line, message);
}

// The linker sends each fopen of this library here: those of $readmemh and $fopen too.
extern "C" FILE* __real_fopen(const char* name, const char* mode);
extern "C" FILE* __wrap_fopen(const char* name, const char* mode) {
    char path[PATH_MAX];
    const bool may_read = mode[0] == 'r' || (mode[0] == 'a' && std::strchr(mode, '+'));
    const bool is_found =
        current && may_read && current->find_file(current->files, name, path, sizeof path);
    return __real_fopen(is_found ? path : name, mode);
}

// A seed of 0 starts every register at 0, and any other gives it random contents.
EXPORT Simulation* pebblesim_new(int seed, int count, const char** plusargs, FindFile find_file,
                                 const void* files) {
    // Seeding one context restarts the generator of every thread.
    static std::mutex seeding;
    const std::lock_guard<std::mutex> lock{seeding};
    auto simulation = std::make_unique<Simulation>();
    simulation->find_file = find_file;
    simulation->files = files;
    current = nullptr;
    const int status = guarded(simulation.get(), [&] {
        VerilatedContext& context = simulation->context;
        context.threads(1);
        context.commandArgs(count, plusargs);
        context.randReset(seed ? 2 : 0);
        context.randSeed(seed ? seed : 1);
        context.traceEverOn(VM_TRACE);
        simulation->top = std::make_unique<Vharness>(&context, "TOP");
    });
    if (status < kFatal) return simulation.release();
    current = nullptr;
    return nullptr;
}

// Runs the RTL's final blocks, once.
EXPORT int pebblesim_end(Simulation* simulation) {
    if (simulation->has_ended) return kQuiet;
    simulation->has_ended = true;
    return guarded(simulation, [&] { simulation->top->final(); });
}

EXPORT void pebblesim_delete(Simulation* simulation) {
    pebblesim_end(simulation);
    delete simulation;
    current = nullptr;
}

EXPORT void* pebblesim_find(Simulation* simulation, const char* scope_name, const char* name,
                            size_t* bytes) {
    const VerilatedScope* scope = simulation->context.scopeFind(scope_name);
    const VerilatedVar* variable = scope ? scope->varFind(name) : nullptr;
    if (!variable) return nullptr;
    *bytes = variable->totalSize();
    return variable->datap();
}

EXPORT WriteMarks* pebblesim_find_marks(Simulation* simulation, const void* storage) {
    return find_marks(*simulation->top, storage);
}

EXPORT int pebblesim_eval(Simulation* simulation, uint64_t time) {
    return guarded(simulation, [&] {
        simulation->context.time(time);
        simulation->top->eval();
    });
}

EXPORT void pebblesim_list(Simulation* simulation, Visit visit, void* listing) {
    list_variables(*simulation->top, visit, listing);
}

EXPORT int pebblesim_settle(Simulation* simulation) {
    return guarded(simulation, [&] {
        if (!settle_logic(*simulation->top)) throw Fatal{};
    });
}

EXPORT const char* pebblesim_take_messages(Simulation* simulation, size_t* length) {
    return lend(simulation, simulation->messages, length);
}

// Records all signals at the time of the last evaluation, and returns the new VCD text.
EXPORT const char* pebblesim_sample_waves(Simulation* simulation, size_t* length) {
#if VM_TRACE
    const int status = guarded(simulation, [&] {
        if (!simulation->waves) {
            simulation->waves = std::make_unique<VerilatedVcdC>(&simulation->wave_buffer);
            simulation->top->trace(simulation->waves.get(), 99);
            simulation->waves->open("waves");
        }
        simulation->waves->dump(simulation->context.time());
        simulation->waves->flush();
    });
    if (status < kFatal) return lend(simulation, simulation->wave_buffer.text, length);
#endif
    return nullptr;
}

EXPORT int pebblesim_write_coverage(Simulation* simulation, const char* path) {
#if VM_COVERAGE
    return guarded(simulation, [&] { simulation->context.coveragep()->write(path); });
#else
    return kFatal;
#endif
}
