// The AR and R channels. All bursts have one ID, so they are answered in order. No source waits for
// another to take its data, so that order cannot deadlock.
`include "assertions.svh"

module axi_reader
  import shell_pkg::*;
#(
    parameter int unsigned AddressBits = 40,
    parameter int unsigned DataBits    = 128,
    parameter int unsigned Bursts      = 32    // outstanding
) (
    input logic clk_i,
    input logic rst_ni,

    // The job's control
    input  logic       enable_i,  // without it no burst begins, and all data is dropped
    input  bus_line_t  base_i,
    input  bus_line_t  list_i,
    output bus_flags_t flags_o,

    // Sources
    input  logic  [ Sources-1:0] fetch_valid_i,
    output logic  [ Sources-1:0] fetch_ready_o,
    input  line_t [ Sources-1:0] fetch_i,
    output logic  [ Sources-1:0] data_valid_o,
    input  logic  [ Sources-1:0] data_ready_i,
    output logic  [DataBits-1:0] data_o,
    output logic                 data_last_o,

    // AXI
    output logic                   arvalid_o,
    input  logic                   arready_i,
    output logic [AddressBits-1:0] araddr_o,
    input  logic                   rvalid_i,
    output logic                   rready_o,
    input  logic [   DataBits-1:0] rdata_i,
    input  logic                   rerror_i,
    input  logic                   rlast_i
);
  typedef logic [$clog2(Sources)-1:0] source_t;
  typedef struct packed {
    source_t                             source;
    logic [AddressBits-LineByteBits-1:0] line;
  } read_t;

  read_t offer_q, oldest;
  source_t source;
  logic offered_q, weights_turn_q, load, issued, reads_full, reads_empty;
  logic beats_full, beats_empty, error, pop;

  // The list goes first, and the two channels take turns.
  always_comb begin
    source = source_t'(Inputs);
    if (fetch_valid_i[Weights] && (weights_turn_q || !fetch_valid_i[Inputs])) begin
      source = source_t'(Weights);
    end
    if (fetch_valid_i[List]) source = source_t'(List);
  end

  assign load = enable_i && fetch_valid_i != '0 && (!offered_q || issued);
  assign fetch_ready_o = Sources'(load) << source;

  // Only this handshake fills the FIFO, so a valid address stays valid.
  assign arvalid_o = offered_q && !reads_full;
  assign araddr_o = {offer_q.line, LineByteBits'(0)};
  assign issued = arvalid_o && arready_i;

  always_ff @(posedge clk_i) begin
    if (load) begin
      offer_q.source <= source;
      offer_q.line <= $bits(offer_q.line)'(
          (fetch_valid_i[List] ? list_i : base_i) + bus_line_t'(fetch_i[source]));
    end
    if (!rst_ni) begin
      offered_q      <= 1'b0;
      weights_turn_q <= 1'b0;
    end else begin
      offered_q <= load || (offered_q && !issued);
      if (load) weights_turn_q <= source == source_t'(Inputs);
    end
  end

  fifo #(
      .Width($bits(read_t)),
      .Depth(Bursts)
  ) u_reads (
      .clk_i,
      .rst_ni,
      .push_i (issued),
      .data_i (offer_q),
      .full_o (reads_full),
      .pop_i  (pop && data_last_o),
      .data_o (oldest),
      .empty_o(reads_empty)
  );

  fifo #(
      .Width(DataBits + 2),
      .Depth(2)
  ) u_beats (
      .clk_i,
      .rst_ni,
      .push_i (rvalid_i && rready_o),
      .data_i ({rerror_i, rlast_i, rdata_i}),
      .full_o (beats_full),
      .pop_i  (pop),
      .data_o ({error, data_last_o, data_o}),
      .empty_o(beats_empty)
  );

  assign rready_o = !beats_full;
  assign pop = !beats_empty && (!enable_i || error || data_ready_i[oldest.source]);
  assign data_valid_o = !beats_empty && enable_i && !error ? Sources'(1) << oldest.source : '0;
  assign flags_o = '{
          idle: !offered_q && reads_empty,
          issued: issued,
          failed: !beats_empty && error,
          line: bus_line_t'(oldest.line)
      };

  `PEBBLESIM_ASSERT(ReadAddressHolds, arvalid_o && !arready_i |=> arvalid_o && $stable(araddr_o))
  `PEBBLESIM_ASSERT(ReadDataWasRequested, rvalid_i |-> !reads_empty)
endmodule
