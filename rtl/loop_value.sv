// Follows base + sum(index * step) over a loop nest with one adder. It keeps the value at which
// each level's current trip began. The nest's carries choose the operands, so advance_i
// can arrive late in the cycle.
module loop_value #(
    parameter int unsigned Levels = 2,
    parameter int unsigned Width  = 8
) (
    input logic clk_i,

    input  logic              restart_i,
    input  logic [ Width-1:0] base_i,
    input  logic [ Width-1:0] steps_i  [Levels],
    input  logic              advance_i,
    input  logic [Levels-1:0] carry_i,            // the last level that a carry reaches counts up
    output logic [ Width-1:0] value_o
);
  logic [Levels-1:0][Width-1:0] start_q;

  always_ff @(posedge clk_i) begin
    if (restart_i) begin
      start_q <= {Levels{base_i}};
    end else if (advance_i && carry_i[0]) begin
      logic [Width-1:0] start, step;
      logic [Levels-1:0] moves;
      moves = carry_i & ~(carry_i >> 1);
      start = '0;
      step  = '0;
      for (int level = 0; level < Levels; level++) begin
        start |= moves[level] ? start_q[level] : '0;
        step |= moves[level] ? steps_i[level] : '0;
      end
      for (int level = 0; level < Levels; level++) begin
        if (carry_i[level]) start_q[level] <= start + step;
      end
    end
  end

  assign value_o = start_q[0];
endmodule
