// The columns of a trace, as signals of the same names. The host reads them for the CSV, and
// they head the waveform. Each holds its value after the edge that `cycle` numbers.
// A build puts the paths of the RTL's own probe map in place of those here.
module probes
  import pebblesim_pkg::*;
(
    input logic        clk_i,
    input logic        rst_ni,
    input logic [63:0] cycle_i,
    // verilator lint_off UNUSEDSIGNAL
    input logic [63:0] counters_i[Counters]
);
  // Only the host and the waveform read these.
  logic [63:0] cycle;
  logic [31:0] state, stall;
  logic [31:0] tile, in_channel, slice, tap_row, tap_column, block_row, block_column, slot;
  logic [31:0] mac_valid, input_select, weight_select, lreg_address, written_address;
  logic [31:0] input_fifo_level, weight_fifo_level, output_fifo_level, igbuf_level, wgbuf_level;
  logic [31:0] dram_input_address, dram_input_words, dram_weight_address, dram_weight_words;
  logic [31:0] dram_output_address, dram_output_words;
  // verilator lint_on UNUSEDSIGNAL

  // A burst that the DRAM takes at this edge, or zeros.
  function automatic logic [63:0] taken(burst_t burst, beat_words_t words);
    return words != '0 ? {burst.address, 32'(burst.words)} : '0;
  endfunction

  always_ff @(posedge clk_i) begin
    cycle <= cycle_i;
    stall <= 32'(u_accelerator.cycle);
    if (!rst_ni) written_address <= '0;
    else if (u_accelerator.mac_columns != '0) written_address <= 32'(u_accelerator.u_array.address);
    {dram_input_address, dram_input_words} <=
        taken(u_accelerator.input_request_o, u_accelerator.traffic.dram_input_reads);
    {dram_weight_address, dram_weight_words} <=
        taken(u_accelerator.weight_request_o, u_accelerator.traffic.dram_weight_reads);
    {dram_output_address, dram_output_words} <=
        taken(u_accelerator.write_o, u_accelerator.traffic.dram_output_writes);
  end

  assign state              = 32'(u_accelerator.u_controller.state_q);
  assign tile               = 32'(u_accelerator.u_controller.u_sequencer.u_tiles.index_q[2]);
  assign in_channel         = 32'(u_accelerator.u_controller.u_sequencer.u_tiles.index_q[1]);
  assign slice              = 32'(u_accelerator.u_controller.u_sequencer.u_tiles.index_q[0]);
  assign tap_row            = 32'(u_accelerator.u_controller.u_sequencer.u_taps.index_q[1]);
  assign tap_column         = 32'(u_accelerator.u_controller.u_sequencer.u_taps.index_q[0]);
  assign block_row          = 32'(u_accelerator.u_controller.u_sequencer.u_block.index_q[1]);
  assign block_column       = 32'(u_accelerator.u_controller.u_sequencer.u_block.index_q[0]);
  assign slot               = 32'(u_accelerator.u_controller.u_sequencer.slot_o);

  assign mac_valid          = 32'(u_accelerator.mac.valid);
  assign input_select       = 32'(u_accelerator.input_select);
  assign weight_select      = 32'(u_accelerator.weight_select);
  assign lreg_address       = 32'(u_accelerator.mac.lreg_address);

  assign input_fifo_level   = 32'(u_accelerator.u_input_path.u_fifo.level_q);
  assign weight_fifo_level  = 32'(u_accelerator.u_weight_path.u_fifo.level_q);
  assign output_fifo_level  = 32'(u_accelerator.u_output_fifo.level_q);
  assign igbuf_level        = 32'(u_accelerator.igbuf_level);
  assign wgbuf_level        = 32'(u_accelerator.wgbuf_level);

  // A build gives each counter a signal of its name here.
endmodule
