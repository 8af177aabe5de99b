/* SPDX-License-Identifier: MIT
 *
 * pebblesim's cycle model of `accelerator`, for a testbench to step. Link with -lpebblesim_golden.
 *
 * Every function that returns an int gives one of the results below. After any but PEBBLESIM_GOLDEN_OK,
 * pebblesim_golden_message() says why. One thread at a time may use a model. */
#ifndef PEBBLESIM_GOLDEN_H
#define PEBBLESIM_GOLDEN_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum {
    PEBBLESIM_GOLDEN_OK = 0,
    PEBBLESIM_GOLDEN_MISMATCH = 1,  /* the RTL differs from the model */
    PEBBLESIM_GOLDEN_BAD_INPUT = 2, /* an argument or a port is at fault; the model is unchanged */
    PEBBLESIM_GOLDEN_BROKEN = 3     /* a fault of pebblesim; reset the model before you go on */
};

typedef struct pebblesim_golden pebblesim_golden;

/* Channels are in the order input, weight and output. A flag is 0 or 1. Both structs are whole 32-bit
 * words, so a packed SystemVerilog struct can stand for each. */
typedef struct {
    uint32_t start;
    uint32_t request_ready[3];
    uint32_t beat_valid[2];
    uint32_t beat_words[2];
    int16_t beat_data[2][16];
    uint32_t descriptor[64]; /* the bits of descriptor_i, lowest first */
} pebblesim_golden_inputs;

typedef struct {
    uint32_t idle;
    uint32_t request_valid[3];
    uint32_t request_address[3];
    uint32_t request_words[3];
    uint32_t beat_ready[2];
    int16_t write_data[16];
    uint32_t counters[18][2]; /* in the order of counters_o, the low half first */
} pebblesim_golden_outputs;

/* A model that is just out of reset, or NULL. `sizes` are the 14 parameters of architecture_pkg.sv,
 * in their order. */
pebblesim_golden *pebblesim_golden_open(const uint32_t sizes[14]);
void pebblesim_golden_close(pebblesim_golden *model);

/* The last error, report or summary of this thread. It lasts until the thread's next such call. */
const char *pebblesim_golden_message(void);

/* A clock edge while rst_ni is low, and one while it is high. */
int pebblesim_golden_reset(pebblesim_golden *model);
int pebblesim_golden_step(pebblesim_golden *model, const pebblesim_golden_inputs *inputs);

/* What the core drives until the next edge. A request that is not valid reads as zeros. */
int pebblesim_golden_read_outputs(pebblesim_golden *model, pebblesim_golden_outputs *outputs);

/* The partial sums at one address of one PE row. It sets `columns` to how many of the first columns
 * hold one, and writes those to `words`, which must have room for every column. */
int pebblesim_golden_read_lregs(pebblesim_golden *model, uint32_t row, uint32_t address,
                                int16_t *words, uint32_t *columns);

/* Compare the RTL with the model. Words that are not valid, or that hold no partial sum, may be
 * anything. `lregs` has a line of `line_words` for each PE row and then each address. */
int pebblesim_golden_check_outputs(pebblesim_golden *model, const pebblesim_golden_outputs *rtl);
int pebblesim_golden_check_lregs(pebblesim_golden *model, const int16_t *lregs, uint32_t line_words);

/* The same check of the LRegs, for sums of any width, and in calls whose types do not depend on the
 * sizes. DPI needs that for two cores of different sizes. The first gives 16 columns of one line, of
 * which those past the last column are ignored. The model keeps them, through a reset too, and begins
 * with zeros. So only what has changed must be noted ahead of each check. */
int pebblesim_golden_note_lregs(pebblesim_golden *model, uint32_t row, uint32_t address,
                                uint32_t first_column, const int32_t sums[16]);
int pebblesim_golden_check_noted_lregs(pebblesim_golden *model);

/* These serve any SumBits. With more than 16, the functions above that have sums of 16 bits fail. */
typedef struct {
    pebblesim_golden_outputs ports;
    int32_t write_sums[16]; /* in place of write_data */
} pebblesim_golden_wide_outputs;

pebblesim_golden *pebblesim_golden_open_wide(const uint32_t sizes[14], uint32_t sum_bits);
int pebblesim_golden_read_wide_outputs(pebblesim_golden *model, pebblesim_golden_wide_outputs *outputs);
int pebblesim_golden_check_wide_outputs(pebblesim_golden *model,
                                        const pebblesim_golden_wide_outputs *rtl);

/* Sets the message to how much was compared. It fails if that is nothing. */
int pebblesim_golden_summarise(pebblesim_golden *model);

/* The model of `output_stage`. Some of its outputs follow the inputs of the same cycle, so one call
 * takes all ports: it compares the outputs, and then takes a clock edge while rst_ni is high. */

typedef struct pebblesim_golden_stage pebblesim_golden_stage;

/* Requests are in the order read, write. */
typedef struct {
    uint32_t request_valid[2], request_ready[2], request_address[2], request_words[2];
    uint32_t beat_valid, beat_ready;
} pebblesim_golden_stage_side;

typedef struct {
    uint32_t start;
    pebblesim_golden_stage_side core, dram;
    int32_t sums[16];
    int16_t beat_data[16], write_data[16];
    uint32_t counters[4][2];
    uint32_t descriptor[64], stage_descriptor[16];
} pebblesim_golden_stage_ports;

pebblesim_golden_stage *pebblesim_golden_stage_open(const uint32_t sizes[14]);
void pebblesim_golden_stage_close(pebblesim_golden_stage *stage);
int pebblesim_golden_stage_reset(pebblesim_golden_stage *stage);
int pebblesim_golden_stage_check_and_step(pebblesim_golden_stage *stage,
                                          const pebblesim_golden_stage_ports *rtl);
int pebblesim_golden_stage_summarise(pebblesim_golden_stage *stage);

#ifdef __cplusplus
}
#endif

#endif
