// This build's variables, by name. None of it runs in every cycle.
#include <cstddef>

#include "Vharness.h"
#include "Vharness__Syms.h"

// Verilator documents no way to settle logic after its variables were written. 5.048 has
// a function for that, and 5.052 one for a single round. `make verilators` tries both.
void Vharness___024root___eval_settle(Vharness___024root*) __attribute__((weak));
bool Vharness___024root___eval_stl(Vharness___024root*, CData is_first) __attribute__((weak));
// Only a profiling build has it.
extern "C" void __gcov_dump() __attribute__((weak));

namespace {

constexpr int kMostRounds = 100;

struct Member {
    const char* name;
    size_t offset, bytes;
    // Where its WriteMarks are, or 0 if it has none.
    size_t marks_offset;
};

struct Instance {
    const char* name;
    size_t offset;
    const Member* members;
};

// Each table ends with an entry that has no name.
#define MEMBER(class, name) {#name, offsetof(class, name), sizeof(class::name), 0},
#define WATCHED(class, name) \
    {#name, offsetof(class, name), sizeof(class::name.array), offsetof(class, name.marks)},
#define INSTANCE(class, name) {#name, offsetof(Vharness__Syms, name), kMembersOf##class},
#include "state_table.h"

}  // namespace

void list_variables(Vharness& top, void (*visit)(void*, const char*, const char*, void*, size_t),
                    void* listing) {
    char* symbols = reinterpret_cast<char*>(top.rootp->vlSymsp);
    for (const Instance* instance = kInstances; instance->name; ++instance) {
        for (const Member* member = instance->members; member->name; ++member) {
            visit(listing, instance->name, member->name,
                  symbols + instance->offset + member->offset, member->bytes);
        }
    }
}

// The marks of the variable that begins at `storage`, or null if its writes are not marked.
WriteMarks* find_marks(Vharness& top, const void* storage) {
    char* symbols = reinterpret_cast<char*>(top.rootp->vlSymsp);
    for (const Instance* instance = kInstances; instance->name; ++instance) {
        char* base = symbols + instance->offset;
        for (const Member* member = instance->members; member->name; ++member) {
            if (member->marks_offset && base + member->offset == storage) {
                return reinterpret_cast<WriteMarks*>(base + member->marks_offset);
            }
        }
    }
    return nullptr;
}

// Works out all combinational logic from the registers and inputs, as the first evaluation does.
bool settle_logic(Vharness& top) {
    if (Vharness___024root___eval_settle) {
        Vharness___024root___eval_settle(top.rootp);
        return true;
    }
    // Older ones have that name too, with other parameters.
    bool (*const has_changed)(Vharness___024root*, CData) = Vharness___024root___eval_stl;
    for (int round = 0; has_changed && round < kMostRounds; ++round) {
        if (!has_changed(top.rootp, round == 0)) return true;
    }
    return false;
}

EXPORT void pebblesim_write_profile() {
    if (__gcov_dump) __gcov_dump();
}
