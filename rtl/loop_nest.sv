// Nested counters, level 0 innermost. After its last trip the nest is back at zero.
module loop_nest #(
    parameter int unsigned Levels = 2,
    parameter int unsigned Width  = 8
) (
    input logic clk_i,
    input logic rst_ni,

    input  logic [ Width-1:0] limits_i [Levels],
    input  logic              advance_i,
    // Bit n is set when every level below n is at its limit, so bit 0 always is.
    output logic [  Levels:0] carry_o,
    // The level that counts up at this edge. The top bit means that the whole nest wraps.
    output logic [  Levels:0] moves_o
);
  logic [Levels-1:0][Width-1:0] index_q;
  logic [Levels-1:0] at_limit;

  always_comb begin
    for (int level = 0; level < Levels; level++) begin
      at_limit[level] = index_q[level] == limits_i[level];
    end
  end

  // Adding one flips the trailing ones and the first zero.
  assign carry_o = {1'b0, at_limit} ^ ({1'b0, at_limit} + 1'b1);
  assign moves_o = advance_i ? carry_o & ~(carry_o >> 1) : '0;

  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      index_q <= '0;
    end else if (advance_i) begin
      for (int level = 0; level < Levels; level++) begin
        if (carry_o[level]) index_q[level] <= carry_o[level+1] ? '0 : index_q[level] + 1'b1;
      end
    end
  end
endmodule
