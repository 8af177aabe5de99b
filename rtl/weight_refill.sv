// Copies weights from the WGBuf to the GReg rows, a slot at a time. Each is read once.
module weight_refill
  import architecture_pkg::*;
  import pebblesim_pkg::*;
  import descriptor_pkg::*;
(
    input logic clk_i,
    input logic rst_ni,

    input channels_t channels_i,

    // WGBuf
    input  extent_t    level_i,
    output gbuf_read_t read_o,

    // Ring
    input  logic           room_i,
    input  weight_select_t entry_i,
    output logic           reserve_o,
    output logic           commit_o,

    output weight_write_t write_o  // in step with the WGBuf's data
);
  logic advance, ends_slot, unused_last_slot;
  columns_t column;
  extent_t columns, words, unused_slot;

  channel_walker #(
      .Lanes(WgbufReadWords)
  ) u_channels (
      .clk_i,
      .rst_ni,
      .channels_i,
      .advance_i  (advance),
      .slot_o     (unused_slot),
      .column_o   (column),
      .columns_o  (columns),
      .ends_slot_o(ends_slot),
      .last_slot_o(unused_last_slot)
  );

  // The WGBuf is empty until there is a descriptor, so the first term keeps a stale one harmless.
  assign advance   = level_i != '0 && level_i >= columns && room_i;
  assign reserve_o = advance && ends_slot;
  assign words     = advance ? columns : '0;
  assign read_o    = '{offset: '0, first_lane: '0, words: words, release_words: words};

  always_ff @(posedge clk_i) begin
    write_o.slot         <= entry_i;
    write_o.first_column <= column;
    write_o.columns      <= rst_ni ? columns_t'(words) : '0;
    commit_o             <= rst_ni && reserve_o;
  end
endmodule
