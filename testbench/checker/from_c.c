/* Calls the library as a C program would, and holds the header to it. It takes a program.bin of
 * one descriptor, for a product of 1 x 1 matrices. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "pebblesim_golden.h"

#define REQUIRE(condition)                                                           \
    do {                                                                             \
        if (!(condition)) {                                                          \
            fprintf(stderr, "not %s: %s\n", #condition, pebblesim_golden_message()); \
            exit(1);                                                                 \
        }                                                                            \
    } while (0)

enum { SIZES = 10, FIRST_DESCRIPTOR = 33, WORDS = 96, SIX = 6 << 8, SEVEN = 7 << 8 };

int main(int count, char **arguments) {
    uint32_t program[WORDS], no_sizes[14] = {0}, columns = 0;
    FILE *file = count == 2 ? fopen(arguments[1], "rb") : NULL;
    REQUIRE(file && fread(program, 4, WORDS, file) == WORDS);

    REQUIRE(!pebblesim_golden_open(no_sizes) && strstr(pebblesim_golden_message(), "pe_rows is 0"));
    REQUIRE(pebblesim_golden_reset(NULL) == PEBBLESIM_GOLDEN_BAD_INPUT);
    pebblesim_golden *model = pebblesim_golden_open(&program[SIZES]);
    REQUIRE(model && pebblesim_golden_summarise(model) == PEBBLESIM_GOLDEN_BAD_INPUT);

    pebblesim_golden_inputs inputs = {.start = 1, .request_ready = {1, 1, 1}};
    pebblesim_golden_outputs outputs;
    REQUIRE(pebblesim_golden_step(model, &inputs) == PEBBLESIM_GOLDEN_BAD_INPUT);
    memcpy(inputs.descriptor, &program[FIRST_DESCRIPTOR], 4 * (WORDS - FIRST_DESCRIPTOR));
    inputs.beat_data[0][0] = SIX;
    inputs.beat_data[1][0] = SEVEN;
    do {
        REQUIRE(pebblesim_golden_step(model, &inputs) == PEBBLESIM_GOLDEN_OK);
        REQUIRE(pebblesim_golden_read_outputs(model, &outputs) == PEBBLESIM_GOLDEN_OK);
        inputs.start = 0;
        memcpy(inputs.beat_valid, outputs.request_valid, sizeof inputs.beat_valid);
        memcpy(inputs.beat_words, outputs.request_words, sizeof inputs.beat_words);
    } while (!outputs.request_valid[2] && !outputs.idle);

    int16_t sums[256];
    REQUIRE(pebblesim_golden_read_lregs(model, 0, 0, sums, &columns) == PEBBLESIM_GOLDEN_OK);
    REQUIRE(columns == 1 && sums[0] == 42 << 8 && outputs.write_data[0] == sums[0]);

    /* That sum is the only one, so the other LRegs may hold anything. */
    const uint32_t line_words = program[SIZES + 1];
    int16_t *lregs = calloc(program[SIZES] * program[SIZES + 2] * line_words, sizeof *lregs);
    REQUIRE(lregs && pebblesim_golden_check_lregs(model, lregs, line_words) == PEBBLESIM_GOLDEN_MISMATCH);
    lregs[0] = sums[0];
    REQUIRE(pebblesim_golden_check_lregs(model, lregs, line_words) == PEBBLESIM_GOLDEN_OK);
    free(lregs);

    REQUIRE(pebblesim_golden_check_outputs(model, &outputs) == PEBBLESIM_GOLDEN_OK);
    outputs.counters[17][1] = 1;
    REQUIRE(pebblesim_golden_check_outputs(model, &outputs) == PEBBLESIM_GOLDEN_MISMATCH);
    REQUIRE(strstr(pebblesim_golden_message(), "stall_drain"));
    pebblesim_golden_close(model);
    return 0;
}
