// Included ahead of all generated code, so that the RTL's messages come to the host.
#pragma once

#include <cstddef>

#define VL_PRINTF pebblesim_printf
#define VL_USER_FATAL
#define VL_USER_STOP
#define VL_USER_FINISH
#define VL_USER_WARN

#define EXPORT extern "C" __attribute__((visibility("default")))

int pebblesim_printf(const char* format, ...) __attribute__((format(printf, 1, 2)));

// What the RTL's messages say of its sources. The build writes both tables to messages.cpp.
extern const char* const pebblesim_texts[];
extern const int pebblesim_lines[];

// The entries of an array that were written since the host last looked: from `first` up to `end`.
struct WriteMarks {
    size_t first, end;
};

// The build puts this around the LRegs' array, and turns each `array[i]` that may be a write into
// `array.marking()[i]`. The host reads LRegs faster if they begin on a cache line.
template <typename Array>
struct alignas(64) Watched {
    Array array;
    WriteMarks marks;

    struct Marking {
        Watched& watched;
        auto& operator[](size_t index) const {
            WriteMarks& marks = watched.marks;
            marks.first = index < marks.first ? index : marks.first;
            marks.end = index < marks.end ? marks.end : index + 1;
            return watched.array[index];
        }
    };
    Marking marking() { return {*this}; }
    auto& operator[](size_t index) { return array[index]; }
};
