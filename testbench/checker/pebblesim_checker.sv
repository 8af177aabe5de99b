// SPDX-License-Identifier: MIT
//
// Holds `accelerator` to pebblesim's cycle model, in a testbench of your own. It drives nothing.
// Compile it after the RTL, link libpebblesim_golden.so, and write anywhere in your bench:
//
//     bind accelerator pebblesim_checker u_checker (.*);
//
// Both names take the RTL's prefix, if it has one.
//
// It begins at the first reset. At each clock edge it compares what the last edge left, and then
// steps the model with the inputs that the core sees. It stops at the first difference.

// Where the LRegs of one PE row are, below `accelerator`. Define it if you have moved them.
`ifndef PEBBLESIM_LREGS
`define PEBBLESIM_LREGS(row) u_array.gen_row[row].u_pes.lregs_q
`endif

module pebblesim_checker
  import architecture_pkg::*;
  import pebblesim_pkg::*;
  import descriptor_pkg::*;
(
    input logic clk_i,
    input logic rst_ni,

    input logic               start_i,
    input descriptor_t        descriptor_i,
    input logic               idle_o,
    input logic        [63:0] counters_o  [Counters],

    input logic   input_request_valid_o,
    input logic   input_request_ready_i,
    input burst_t input_request_o,
    input logic   input_beat_valid_i,
    input logic   input_beat_ready_o,
    input beat_t  input_beat_i,

    input logic   weight_request_valid_o,
    input logic   weight_request_ready_i,
    input burst_t weight_request_o,
    input logic   weight_beat_valid_i,
    input logic   weight_beat_ready_o,
    input beat_t  weight_beat_i,

    input logic       write_valid_o,
    input logic       write_ready_i,
    input burst_t     write_o
);
  // The first counters, which are all that the library takes.
  localparam int unsigned CheckedCounters = 18;

  // The structs of pebblesim_golden.h. A packed struct's last field comes first in memory.
  typedef struct packed {
    logic [2047:0]     descriptor;
    logic [1:0][255:0] beat_data;
    logic [1:0][31:0]  beat_words;
    logic [1:0][31:0]  beat_valid;
    logic [2:0][31:0]  request_ready;
    logic [31:0]       start;
  } inputs_t;

  typedef struct packed {
    logic [15:0][31:0]                write_sums;
    logic [CheckedCounters-1:0][63:0] counters;
    logic [255:0]                     write_data;
    logic [1:0][31:0]                 beat_ready;
    logic [2:0][31:0]                 request_words;
    logic [2:0][31:0]                 request_address;
    logic [2:0][31:0]                 request_valid;
    logic [31:0]                      idle;
  } outputs_t;

  // A DPI function has one signature in the whole design, so no type of one depends on the sizes.
  localparam int unsigned PartColumns = 16;
  typedef bit [PartColumns-1:0][31:0] part_bits_t;
  typedef bit [$bits(inputs_t)-1:0] input_bits_t;
  typedef bit [$bits(outputs_t)-1:0] output_bits_t;

  import "DPI-C" function chandle pebblesim_golden_open_wide(
    input bit [14*32-1:0] sizes,
    input int unsigned bits_of_a_sum
  );
  import "DPI-C" function string pebblesim_golden_message();
  import "DPI-C" function int pebblesim_golden_reset(input chandle model);
  import "DPI-C" function int pebblesim_golden_step(input chandle model, input input_bits_t inputs);
  import "DPI-C" function int pebblesim_golden_check_wide_outputs(
    input chandle model,
    input output_bits_t rtl
  );
  import "DPI-C" function int pebblesim_golden_note_lregs(
    input chandle model,
    input int unsigned row,
    input int unsigned address,
    input int unsigned first_column,
    input part_bits_t sums
  );
  import "DPI-C" function int pebblesim_golden_check_noted_lregs(input chandle model);
  import "DPI-C" function int pebblesim_golden_summarise(input chandle model);

  chandle model;
  bit was_reset = 1'b0;
  bit has_failed = 1'b0;
  inputs_t inputs;
  outputs_t outputs;

  // Older RTL has no SumBits, so the sums are read into room for the widest, and not through a port.
  typedef logic [32*PeColumns-1:0] row_room_t;
  typedef logic [32*BeatWords-1:0] beat_room_t;
  typedef bit [32*PeColumns-1:0] row_bits_t;
  row_room_t lregs[PeRows][Lregs];
  row_bits_t noted_lregs[PeRows][Lregs];  // what the library has been told
  beat_room_t write_data;

  assign write_data = beat_room_t'(accelerator.write_data_o);
  for (genvar row = 0; row < PeRows; row++) begin : gen_row
    always_comb begin
      for (int at = 0; at < Lregs; at++) lregs[row][at] = row_room_t'(`PEBBLESIM_LREGS(row)[at]);
    end
  end

  function automatic int unsigned sum_bits();
    return $bits(accelerator.write_data_o) / BeatWords;
  endfunction

  // The sum in the lowest of these bits.
  function automatic logic [31:0] with_sign(logic [31:0] bits);
    return signed'(bits << (32 - sum_bits())) >>> (32 - sum_bits());
  endfunction

  always_comb begin
    inputs.start = 32'(start_i);
    inputs.descriptor = 2048'(descriptor_i);
    inputs.request_ready = {32'(write_ready_i), 32'(weight_request_ready_i), 32'(input_request_ready_i)};
    inputs.beat_valid = {32'(weight_beat_valid_i), 32'(input_beat_valid_i)};
    inputs.beat_words = {32'(weight_beat_i.words), 32'(input_beat_i.words)};
    inputs.beat_data = {256'(weight_beat_i.data), 256'(input_beat_i.data)};

    outputs.idle = 32'(idle_o);
    outputs.request_valid = {32'(write_valid_o), 32'(weight_request_valid_o), 32'(input_request_valid_o)};
    outputs.request_address = {write_o.address, weight_request_o.address, input_request_o.address};
    outputs.request_words = {32'(write_o.words), 32'(weight_request_o.words), 32'(input_request_o.words)};
    outputs.beat_ready = {32'(weight_beat_ready_o), 32'(input_beat_ready_o)};
    outputs.write_data = '0;
    outputs.write_sums = '0;
    for (int lane = 0; lane < BeatWords; lane++) begin
      outputs.write_sums[lane] = with_sign(write_data[sum_bits()*lane+:32]);
    end
    for (int index = 0; index < CheckedCounters; index++) begin
      outputs.counters[index] = counters_o[index];
    end
  end

  // The checker's state is no hardware, so it is assigned at once.
  // verilator lint_off BLKSEQ
  function automatic void fail_unless_ok(int result, string note = "");
    if (result != 0) begin
      has_failed = 1'b1;
      $error("%s%s", pebblesim_golden_message(), note);
    end
  endfunction

  function automatic void note_lregs(int row, int address, row_bits_t sums);
    noted_lregs[row][address] = sums;
    for (int first = 0; first < PeColumns; first += PartColumns) begin
      part_bits_t part = '0;
      for (int column = first; column < first + PartColumns && column < PeColumns; column++) begin
        part[column-first] = with_sign(sums[sum_bits()*column+:32]);
      end
      fail_unless_ok(pebblesim_golden_note_lregs(model, row, address, first, part));
    end
  endfunction

  // The model takes only 0 and 1, so an X or a Z is read as `unknown`. Where one matters, either
  // reading differs from the model. Returns whether there was any.
  function automatic bit compare(bit unknown);
    string note = unknown ? "\n  the RTL has an X or a Z there, which is shown as 1" : "";
    bit has_unknown = $isunknown(outputs);
    output_bits_t output_bits = unknown ? ~output_bits_t'(~outputs) : output_bits_t'(outputs);
    foreach (lregs[row, address]) begin
      if (lregs[row][address] !== noted_lregs[row][address]) begin
        row_room_t sums = lregs[row][address];
        note_lregs(row, address, unknown ? ~row_bits_t'(~sums) : row_bits_t'(sums));
        has_unknown |= $isunknown(sums);
      end
    end
    fail_unless_ok(pebblesim_golden_check_noted_lregs(model), note);
    if (!has_failed) fail_unless_ok(pebblesim_golden_check_wide_outputs(model, output_bits), note);
    return has_unknown;
  endfunction

  // The first edge may come at time 0, ahead of any initial block.
  function automatic void open_model();
    model = pebblesim_golden_open_wide({
      WeightFifoBeats, InputFifoBeats, BeatWords, WgbufReadWords, IgbufReadWords, GregRowWords,
      GregSegmentWords, GroupColumns, GroupRows, WgbufWords, IgbufWords, Lregs, PeColumns, PeRows
    }, sum_bits());
    if (model == null) $fatal(1, "%s", pebblesim_golden_message());
  endfunction

  always @(posedge clk_i) begin
    if (rst_ni === 1'b0) begin
      if (!was_reset) open_model();
      was_reset = 1'b1;
      fail_unless_ok(pebblesim_golden_reset(model));
    end else if (was_reset && !has_failed) begin
      if (compare(1'b0)) begin
        if (!has_failed) void'(compare(1'b1));
      end
      if (!has_failed) fail_unless_ok(pebblesim_golden_step(model, inputs));
    end
  end
  // verilator lint_on BLKSEQ

  final begin
    if (!was_reset) $error("nothing was compared: the core was never reset");
    else if (has_failed) $display("%m: FAIL");
    else if (pebblesim_golden_summarise(model) != 0) $error("%s", pebblesim_golden_message());
    else $display("%m: PASS, %s", pebblesim_golden_message());
  end
endmodule
