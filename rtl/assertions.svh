// A named property of the enclosing module's clock, off during reset and in synthesis.
`ifndef PEBBLESIM_ASSERTIONS_SVH
`define PEBBLESIM_ASSERTIONS_SVH

`ifdef SYNTHESIS
`define PEBBLESIM_ASSERT(name, condition)
`else
`define PEBBLESIM_ASSERT(name, condition) \
  name: assert property (@(posedge clk_i) disable iff (!rst_ni) condition);
`endif

`endif
