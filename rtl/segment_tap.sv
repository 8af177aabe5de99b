// Finds one PE row's share of an IGBuf read: the lanes that overlap its block's window row.
module segment_tap
  import architecture_pkg::*;
  import pebblesim_pkg::*;
  import descriptor_pkg::*;
#(
    parameter extent_t Row = '0
) (
    input  segment_config_t config_i,
    input  segment_write_t  write_i,
    output segment_run_t    run_o
);
  extent_t lane;  // of window column 0; negative when an earlier read brought it
  extent_t column;

  always_comb begin
    lane   = '0;
    column = '0;
    run_o  = '0;
    // Rows ahead of the line wrap to a large number.
    if (write_i.valid && Row - write_i.first_row < config_i.line_blocks) begin
      lane = Row * config_i.block_step - write_i.origin;
      if (lane[ExtentBits-1]) column = -lane;
      else run_o.lane = lane;
      run_o.entry = wrap(write_i.entry + column, extent_t'(GregSegmentWords));
      run_o.words = smaller(excess(config_i.window_width, column),
                            excess(extent_t'(IgbufReadWords), run_o.lane));
    end
  end
endmodule
