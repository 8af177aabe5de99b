// A named property of the enclosing module's clock, off during reset and in synthesis.
`ifndef PEBBLESIM_ASSERTIONS_SVH
`define PEBBLESIM_ASSERTIONS_SVH

`ifdef SYNTHESIS
`define ASSERT(name, condition)
`else
`define ASSERT(name, condition) \
  name: assert property (@(posedge clk_i) disable iff (!rst_ni) condition);
`endif

`endif
