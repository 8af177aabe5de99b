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
  localparam int unsigned Bits = GregSegmentWords * WordBits;
  localparam int unsigned WideBits = larger(GregSegmentWords, IgbufReadWords) * WordBits;
  typedef logic [Bits-1:0] segment_t;

  segment_t copies_q[SegmentCopies];

  // One rotator brings the run to its entries in every copy.
  always_ff @(posedge clk_i) begin
    if (run_i.words != '0) begin
      segment_t words, mask;
      words = Bits'(WideBits'(data_i) >> (run_i.lane * WordBits));
      words = words << (run_i.entry * WordBits) | words >> (Bits - run_i.entry * WordBits);
      mask  = ~({Bits{1'b1}} << (run_i.words * WordBits));
      mask  = mask << (run_i.entry * WordBits) | mask >> (Bits - run_i.entry * WordBits);
      for (int copy = 0; copy < SegmentCopies; copy++) begin
        copies_q[copy] <= copies_q[copy] & ~mask | words & mask;
      end
    end
  end

  always_ff @(posedge clk_i) begin
    if (read_i) begin
      for (int copy = 0; copy < SegmentCopies; copy++) begin
        operands_o[copy] <= copies_q[copy][select_i*WordBits+:WordBits];
      end
    end
  end
endmodule
