// A top that makes Verilator read every file of the RTL, and elaborate only its sizes.
module pebblesim_survey;
  if (0) begin : gen_never
    accelerator u_accelerator ();
  end
  `include "pebblesim_sizes.svh"
endmodule
