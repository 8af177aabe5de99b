// The FIFO against the plainest queue, in which every word moves up at a pop. The environment is
// free, but for the FIFO's two rules: no push when full, and no pop when empty.
module fifo_proof #(
    parameter int unsigned Width = 2,
    parameter int unsigned Depth = 4
) (
    input logic             clk_i,
    input logic             rst_ni,
    input logic             push_i,
    input logic             pop_i,
    input logic [Width-1:0] data_i,

    // Each is to be proved 1 at all times.
    output logic level_holds_o,
    output logic order_holds_o,
    output logic invariant_holds_o
);
  logic push, pop, full, empty;
  logic [Width-1:0] data;
  logic [Depth-1:0][Width-1:0] queue_q;
  logic [$clog2(Depth+1)-1:0] count_q;
  logic was_reset_q = 1'b0;
  logic invariant;

  assign push = push_i && !full;
  assign pop  = pop_i && !empty;

  fifo #(
      .Width(Width),
      .Depth(Depth)
  ) u_fifo (
      .clk_i,
      .rst_ni,
      .push_i (push),
      .data_i,
      .full_o (full),
      .pop_i  (pop),
      .data_o (data),
      .empty_o(empty)
  );

  always_ff @(posedge clk_i) begin
    for (int place = 1; place < Depth; place++) begin
      if (pop) queue_q[place-1] <= queue_q[place];
    end
    for (int place = 0; place < Depth; place++) begin
      if (push && place + int'(pop) == count_q) queue_q[place] <= data_i;
    end
    count_q <= rst_ni ? count_q + push - pop : '0;
    if (!rst_ni) was_reset_q <= 1'b1;
  end

  function automatic int unsigned past_head(int unsigned places);
    int unsigned index = u_fifo.head_q + places;
    return index >= Depth ? index - Depth : index;
  endfunction

  // Induction needs all of the FIFO's state tied to the queue's, and not only its outputs.
  always_comb begin
    invariant = count_q <= Depth && u_fifo.head_q < Depth && u_fifo.tail_q == past_head(count_q);
    for (int place = 0; place < Depth; place++) begin
      if (place < count_q && u_fifo.entries_q[past_head(place)] != queue_q[place]) invariant = 1'b0;
    end
  end

  assign level_holds_o = !was_reset_q
      || (u_fifo.level_q == count_q && full == (count_q == Depth) && empty == (count_q == 0));
  assign order_holds_o = !was_reset_q || count_q == 0 || data == queue_q[0];
  assign invariant_holds_o = !was_reset_q || invariant;
endmodule
