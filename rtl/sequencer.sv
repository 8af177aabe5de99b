// Walks the tiles, iterations and passes, and issues one MAC to the array whenever both of its
// operands are in the GRegs. Slots are the innermost loop, so the last pass of a window finishes
// with its inputs in order and the refill can follow close behind.
`include "assertions.svh"

module sequencer
  import architecture_pkg::*;
  import pebblesim_pkg::*;
  import descriptor_pkg::*;
(
    input logic clk_i,
    input logic rst_ni,

    input logic         start_i,
    input logic         enable_i,
    input channels_t    channels_i,
    input block_t       block_i,
    input pass_config_t config_i,
    input count_t       in_channel_limit_i,

    // Ring of the GReg segments
    output extent_t input_offset_o,
    input  logic    input_filled_i,
    output extent_t input_dead_o,
    output logic    input_retire_o,

    // Ring of the GReg rows
    output extent_t slot_o,
    input  logic    weight_filled_i,
    output extent_t weight_dead_o,
    output logic    weight_retire_o,

    output mac_t mac_o,
    output logic tile_done_o,
    output logic last_tile_done_o
);
  localparam int unsigned Slot = 0, BlockColumn = 1, BlockRow = 2, TapColumn = 3, TapRow = 4;
  localparam int unsigned WindowDone = 5;
  localparam int unsigned NextTile = 2, Done = 3;

  logic issue, first_q, last_position, last_pass, pass_done;
  logic [WindowDone:0] moves;
  logic [TapRow:BlockColumn] carry;
  logic [1:0] slot_carry, slot_moves;
  logic [2:0] block_carry, block_moves, tap_carry, tap_moves;
  logic [Done:0] tile_moves, unused_tile_carry;
  logic unused_bits;
  extent_t pass_offset;
  lreg_address_t lreg_address_q;

  assign issue = enable_i && input_filled_i && weight_filled_i;

  loop_nest #(
      .Levels(1),
      .Width (ExtentBits)
  ) u_slots (
      .clk_i,
      .rst_ni,
      .limits_i ('{channels_i.slot_limit}),
      .advance_i(issue),
      .carry_o  (slot_carry),
      .moves_o  (slot_moves)
  );

  loop_nest #(
      .Levels(2),
      .Width (ExtentBits)
  ) u_block (
      .clk_i,
      .rst_ni,
      .limits_i ('{block_i.column_limit, block_i.row_limit}),
      .advance_i(slot_moves[1]),
      .carry_o  (block_carry),
      .moves_o  (block_moves)
  );

  loop_nest #(
      .Levels(2),
      .Width (ExtentBits)
  ) u_taps (
      .clk_i,
      .rst_ni,
      .limits_i ('{config_i.tap_column_limit, config_i.tap_row_limit}),
      .advance_i(block_moves[2]),
      .carry_o  (tap_carry),
      .moves_o  (tap_moves)
  );

  loop_nest #(
      .Levels(3),
      .Width (AddressBits)
  ) u_tiles (
      .clk_i,
      .rst_ni,
      .limits_i ('{config_i.slice_limit, address_t'(in_channel_limit_i), config_i.tile_limit}),
      .advance_i(moves[WindowDone]),
      .carry_o  (unused_tile_carry),
      .moves_o  (tile_moves)
  );

  assign moves          = {tap_moves, block_moves[1:0], slot_moves[0]};
  assign carry          = {last_position ? tap_carry[1:0] : '0, block_carry[1:0]};
  assign pass_done      = moves[WindowDone:BlockRow+1] != '0;
  assign last_position  = block_carry[2];
  assign last_pass      = tap_carry[2];
  assign unused_bits    = ^{slot_carry[0], moves[BlockRow:BlockColumn], tile_moves[1:0]};

  loop_value #(
      .Levels(4),
      .Width (ExtentBits)
  ) u_input_offset (
      .clk_i,
      .restart_i(start_i || moves[WindowDone]),
      .base_i('0),
      .steps_i('{
          config_i.block_column_step, config_i.block_row_step, config_i.tap_column_step,
          config_i.tap_row_step
      }),
      .advance_i(slot_moves[1]),
      .carry_i(carry),
      .value_o(input_offset_o)
  );

  loop_value #(
      .Levels(2),
      .Width (ExtentBits)
  ) u_pass_offset (
      .clk_i,
      .restart_i(start_i || moves[WindowDone]),
      .base_i   ('0),
      .steps_i  ('{config_i.tap_column_step, config_i.tap_row_step}),
      .advance_i(slot_moves[1]),
      .carry_i  (carry[TapRow:TapColumn]),
      .value_o  (pass_offset)
  );

  // No later pass reads below this pass's first entry, and the last frees entries as it goes.
  assign input_dead_o     = last_pass ? input_offset_o : pass_offset;
  assign input_retire_o   = moves[WindowDone];
  assign weight_dead_o    = last_position ? slot_o : '0;
  assign weight_retire_o  = pass_done;
  assign tile_done_o      = tile_moves[Done:NextTile] != '0;
  assign last_tile_done_o = tile_moves[Done];

  assign mac_o = '{
          valid: issue,
          first: first_q,
          lreg_address: lreg_address_q,
          columns: slot_carry[1] ? channels_i.last_slot_columns : columns_t'(PeColumns)
      };

  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      slot_o         <= '0;
      lreg_address_q <= '0;
      first_q        <= 1'b1;
    end else if (issue) begin
      slot_o         <= moves[Slot] ? slot_o + 1'b1 : '0;
      lreg_address_q <= pass_done ? '0 : lreg_address_q + 1'b1;
      if (pass_done) first_q <= tile_done_o;
    end
  end

  `PEBBLESIM_ASSERT_WHEN(BlockFitsLregs, issue && lreg_address_q == lreg_address_t'(Lregs - 1),
                         pass_done)
  `PEBBLESIM_ASSERT_WHEN(SelectInsideWindow, issue, input_offset_o < config_i.window_words)
endmodule
