// Named properties of the enclosing module's clock, off during reset and in synthesis. The second
// checks one cycle, and costs a simulator almost nothing while `when` is false.
`ifndef PEBBLESIM_ASSERTIONS_SVH
`define PEBBLESIM_ASSERTIONS_SVH

`ifdef SYNTHESIS
`define PEBBLESIM_ASSERT(name, condition)
`define PEBBLESIM_ASSERT_WHEN(name, when, condition)
`else
`define PEBBLESIM_ASSERT(name, condition) \
  name: assert property (@(posedge clk_i) disable iff (!rst_ni) condition);
`define PEBBLESIM_ASSERT_WHEN(name, when, condition) \
  always @(posedge clk_i) if (rst_ni && (when)) name: assert (condition);
`endif

`endif
