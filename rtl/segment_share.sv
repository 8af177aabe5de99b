// Finds one PE row's share of an IGBuf read: the lanes that overlap its block's window row. It
// works while the IGBuf reads, so the run and the data reach the segment together.
module segment_share
  import architecture_pkg::*;
  import pebblesim_pkg::*;
  import descriptor_pkg::*;
#(
    parameter extent_t Row = '0
) (
    input logic clk_i,
    input logic rst_ni,

    input  segment_config_t config_i,
    input  segment_write_t  write_i,
    output segment_run_t    run_o      // a cycle later
);
  always_ff @(posedge clk_i) begin
    run_o <= '0;
    // Rows ahead of the line wrap to a large number.
    if (rst_ni && write_i.valid && Row - write_i.first_row < config_i.line_blocks) begin
      extent_t origin;  // the lane of window column 0; negative when an earlier read brought it
      extent_t lane, column;
      origin = Row * config_i.block_step - write_i.origin;
      lane   = origin[ExtentBits-1] ? '0 : origin;
      column = origin[ExtentBits-1] ? -origin : '0;
      run_o <= '{
          lane: lane,
          entry: wrap(write_i.entry + column, extent_t'(GregSegmentWords)),
          words: smaller(
              excess(config_i.window_width, column), excess(extent_t'(IgbufReadWords), lane)
          )
      };
    end
  end
endmodule
