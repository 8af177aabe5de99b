// The AW, W and B channels. A line's address and its data go out independently.
`include "assertions.svh"

module axi_writer
  import shell_pkg::*;
#(
    parameter int unsigned AddressBits = 40,
    parameter int unsigned DataBits    = 128,
    parameter int unsigned Bursts      = 32    // outstanding
) (
    input logic clk_i,
    input logic rst_ni,

    // The job's control
    input  logic       enable_i,  // without it no burst begins
    input  bus_line_t  base_i,
    output bus_flags_t flags_o,

    // Merger
    input  logic       line_valid_i,
    output logic       line_ready_o,
    input  line_t      line_i,
    input  line_mask_t mask_i,
    input  line_data_t data_i,

    // AXI
    output logic                   awvalid_o,
    input  logic                   awready_i,
    output logic [AddressBits-1:0] awaddr_o,
    output logic                   wvalid_o,
    input  logic                   wready_i,
    output logic [   DataBits-1:0] wdata_o,
    output logic [ DataBits/8-1:0] wstrb_o,
    output logic                   wlast_o,
    input  logic                   bvalid_i,
    input  logic                   berror_i
);
  localparam int unsigned Beats = LineBits / DataBits;
  localparam int unsigned Words = LineWords / Beats;
  typedef logic [AddressBits-LineByteBits-1:0] address_line_t;

  line_t line_q;  // waits a cycle for the base address to be added
  address_line_t offer_q, oldest;
  logic waiting_q, offered_q, load, offer, issued, writes_full, writes_empty;
  logic answered_q, error_q;
  line_data_t data_q;
  line_mask_t mask_q;
  logic [Beats-1:0] beats_q;  // a one for each that is left

  assign line_ready_o = enable_i && !waiting_q && (!wvalid_o || (wready_i && wlast_o));
  assign load = line_valid_i && line_ready_o;

  // Only this handshake fills the FIFO, so a valid address stays valid.
  assign awvalid_o = offered_q && !writes_full;
  assign awaddr_o = {offer_q, LineByteBits'(0)};
  assign issued = awvalid_o && awready_i;
  assign offer = waiting_q && (!offered_q || issued);

  assign wvalid_o = beats_q[0];
  assign wlast_o = beats_q >> 1 == '0;

  // A word with no strobe is zero, since the buffer holds older outputs or X there.
  for (genvar word = 0; word < Words; word++) begin : gen_word
    assign wstrb_o[2*word+:2]   = {2{mask_q[word]}};
    assign wdata_o[16*word+:16] = mask_q[word] ? data_q[word] : '0;
  end

  always_ff @(posedge clk_i) begin
    if (load) begin
      line_q  <= line_i;
      data_q  <= data_i;
      mask_q  <= mask_i;
      beats_q <= '1;
    end else if (wvalid_o && wready_i) begin
      data_q  <= data_q >> DataBits;
      mask_q  <= mask_q >> Words;
      beats_q <= beats_q >> 1;
    end
    if (offer) offer_q <= address_line_t'(base_i + bus_line_t'(line_q));
    waiting_q  <= load || (waiting_q && !offer);
    offered_q  <= offer || (offered_q && !issued);
    answered_q <= bvalid_i;
    error_q    <= berror_i;

    if (!rst_ni) begin
      beats_q    <= '0;
      waiting_q  <= 1'b0;
      offered_q  <= 1'b0;
      answered_q <= 1'b0;
    end
  end

  fifo #(
      .Width($bits(address_line_t)),
      .Depth(Bursts)
  ) u_writes (
      .clk_i,
      .rst_ni,
      .push_i (issued),
      .data_i (offer_q),
      .full_o (writes_full),
      .pop_i  (answered_q),
      .data_o (oldest),
      .empty_o(writes_empty)
  );

  assign flags_o = '{
          idle: !waiting_q && !offered_q && !wvalid_o && writes_empty,
          issued: issued,
          failed: answered_q && error_q,
          line: bus_line_t'(oldest)
      };

  `PEBBLESIM_ASSERT(WriteAddressHolds, awvalid_o && !awready_i |=> awvalid_o && $stable(awaddr_o))
  `PEBBLESIM_ASSERT(WriteBeatHolds,
                    wvalid_o && !wready_i |=> wvalid_o && $stable({wdata_o, wstrb_o, wlast_o}))
endmodule
