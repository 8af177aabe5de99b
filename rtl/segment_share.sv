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

    input  logic            setup_i,
    input  segment_config_t config_i,
    input  segment_write_t  write_i,
    output segment_run_t    run_o      // a cycle later
);
  localparam extent_t Lanes = extent_t'(IgbufReadWords), Segment = extent_t'(GregSegmentWords);

  extent_t block_column_q;  // where this row's window begins, were all blocks in one line

  always_ff @(posedge clk_i) begin
    if (setup_i) block_column_q <= Row * config_i.block_step;
    run_o <= '0;
    if (rst_ni && write_i.valid) begin
      extent_t origin;  // the lane of window column 0; negative when an earlier read brought it
      origin = block_column_q - write_i.origin;
      // Rows ahead of the line wrap to a large number.
      if (Row - write_i.first_row < config_i.line_blocks) begin
        if (origin[ExtentBits-1]) begin
          run_o.entry <= wrap(write_i.entry + write_i.origin - block_column_q, Segment);
          run_o.words <= smaller(at_least_zero(origin + config_i.window_width), Lanes);
        end else begin
          run_o <= '{origin, write_i.entry, smaller(config_i.window_width, excess(Lanes, origin))};
        end
      end
    end
  end
endmodule
