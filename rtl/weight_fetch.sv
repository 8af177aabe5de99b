// The weight address generator. The host stores each channel tile's weights in the order of use,
// so a tile reads one run of words.
module weight_fetch
  import architecture_pkg::*;
  import pebblesim_pkg::*;
  import descriptor_pkg::*;
(
    input logic clk_i,
    input logic rst_ni,

    input logic           start_i,
    input weight_layout_t layout_i,

    output logic   burst_valid_o,
    input  logic   burst_ready_i,
    output burst_t burst_o
);
  localparam address_t Beat = address_t'(BeatWords);
  localparam int unsigned NextSet = 1, Done = 2;

  address_t set_q, offset_q, remaining;
  logic issue, last_burst;
  logic [2:0] moves, unused_carry;

  assign remaining       = layout_i.set_words - offset_q;
  assign last_burst      = remaining <= Beat;
  assign issue           = burst_valid_o && burst_ready_i;
  assign burst_o.address = set_q + offset_q;
  assign burst_o.words   = beat_words_t'(last_burst ? remaining : Beat);

  loop_nest #(
      .Levels(2),
      .Width (AddressBits)
  ) u_nest (
      .clk_i,
      .rst_ni,
      .limits_i ('{layout_i.reuse_limit, layout_i.set_limit}),
      .advance_i(issue && last_burst),
      .carry_o  (unused_carry),
      .moves_o  (moves)
  );

  always_ff @(posedge clk_i) begin
    if (start_i) set_q <= layout_i.base;
    else if (moves[NextSet]) set_q <= set_q + layout_i.set_words;

    if (start_i || moves != '0) offset_q <= '0;
    else if (issue) offset_q <= offset_q + Beat;

    if (!rst_ni) burst_valid_o <= 1'b0;
    else burst_valid_o <= start_i || (burst_valid_o && !moves[Done]);
  end
endmodule
