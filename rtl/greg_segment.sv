// The GReg segment of one PE row, with a copy and a MUX for each group of columns.
module greg_segment
  import architecture_pkg::*;
  import pebblesim_pkg::*;
(
    input logic clk_i,

    input segment_run_t                      run_i,
    input word_t        [IgbufReadWords-1:0] data_i,

    input  logic                              read_i,
    input  input_select_t                     select_i,
    output word_t         [SegmentCopies-1:0] operands_o  // a cycle later
);
  word_t [SegmentCopies-1:0][GregSegmentWords-1:0] copies_q;

  always_ff @(posedge clk_i) begin
    if (read_i) begin
      for (int copy = 0; copy < SegmentCopies; copy++) begin
        operands_o[copy] <= copies_q[copy][select_i];
      end
    end

    if (run_i.words != '0) begin
      for (int entry = 0; entry < GregSegmentWords; entry++) begin
        // How far into the run this entry lies, around the ring.
        extent_t place;
        place = extent_t'(entry) - run_i.entry;
        if (place[ExtentBits-1]) place += extent_t'(GregSegmentWords);
        if (place < run_i.words) begin
          for (int copy = 0; copy < SegmentCopies; copy++) begin
            copies_q[copy][entry] <= data_i[index_bits(IgbufReadWords)'(run_i.lane+place)];
          end
        end
      end
    end
  end
endmodule
