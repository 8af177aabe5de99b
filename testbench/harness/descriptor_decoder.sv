// Builds a descriptor from one 32-bit word a field, so that edited RTL may have other widths.
// `make registers` writes it from crates/spec/src/descriptor_fields/.
module descriptor_decoder (
    input  logic                               load_i,
    input  logic                        [31:0] words_i[75],
    output descriptor_pkg::descriptor_t        descriptor_o
);
  // verilator lint_off WIDTH
  always_ff @(posedge load_i) begin
    descriptor_o <= '0;
    descriptor_o.frac_bits <= words_i[0];
    descriptor_o.active_rows <= words_i[1];
    descriptor_o.image_limit <= words_i[2];
    descriptor_o.tiles.column_limit <= words_i[3];
    descriptor_o.tiles.row_limit <= words_i[4];
    descriptor_o.tiles.image_limit <= words_i[5];
    descriptor_o.tiles.channel_limit <= words_i[6];
    descriptor_o.tiles.group_limit <= words_i[7];
    descriptor_o.block.column_limit <= words_i[8];
    descriptor_o.block.row_limit <= words_i[9];
    descriptor_o.channels.slot_limit <= words_i[10];
    descriptor_o.channels.last_slot_columns <= words_i[11];
    descriptor_o.window.rows.size <= words_i[12];
    descriptor_o.window.rows.origin <= words_i[13];
    descriptor_o.window.rows.span <= words_i[14];
    descriptor_o.window.rows.fetch_limit <= words_i[15];
    descriptor_o.window.rows.fetch_step <= words_i[16];
    descriptor_o.window.rows.tile_step <= words_i[17];
    descriptor_o.window.columns.size <= words_i[18];
    descriptor_o.window.columns.origin <= words_i[19];
    descriptor_o.window.columns.span <= words_i[20];
    descriptor_o.window.columns.fetch_limit <= words_i[21];
    descriptor_o.window.columns.fetch_step <= words_i[22];
    descriptor_o.window.columns.tile_step <= words_i[23];
    descriptor_o.window.in_channel_limit <= words_i[24];
    descriptor_o.refill.read_limit <= words_i[25];
    descriptor_o.refill.line_limit <= words_i[26];
    descriptor_o.refill.window_row_limit <= words_i[27];
    descriptor_o.refill.slice_column_limit <= words_i[28];
    descriptor_o.refill.slice_row_limit <= words_i[29];
    descriptor_o.refill.line_row_step <= words_i[30];
    descriptor_o.refill.slice_column_step <= words_i[31];
    descriptor_o.refill.slice_row_step <= words_i[32];
    descriptor_o.refill.line_span <= words_i[33];
    descriptor_o.refill.line_origin_step <= words_i[34];
    descriptor_o.segment.line_blocks <= words_i[35];
    descriptor_o.segment.block_step <= words_i[36];
    descriptor_o.segment.window_width <= words_i[37];
    descriptor_o.pass.tap_column_limit <= words_i[38];
    descriptor_o.pass.tap_row_limit <= words_i[39];
    descriptor_o.pass.block_column_step <= words_i[40];
    descriptor_o.pass.block_row_step <= words_i[41];
    descriptor_o.pass.tap_column_step <= words_i[42];
    descriptor_o.pass.tap_row_step <= words_i[43];
    descriptor_o.pass.window_words <= words_i[44];
    descriptor_o.pass.slice_limit <= words_i[45];
    descriptor_o.pass.tile_limit <= words_i[46];
    descriptor_o.drain.last_block.column_limit <= words_i[47];
    descriptor_o.drain.last_block.row_limit <= words_i[48];
    descriptor_o.drain.block_limit <= words_i[49];
    descriptor_o.drain.lreg_row_step <= words_i[50];
    descriptor_o.drain.image_pe_rows <= words_i[51];
    descriptor_o.drain.rows_contiguous <= words_i[52];
    descriptor_o.inputs.base <= words_i[53];
    descriptor_o.inputs.row_step <= words_i[54];
    descriptor_o.inputs.image_step <= words_i[55];
    descriptor_o.inputs.fetch_row_step <= words_i[56];
    descriptor_o.inputs.channel_step <= words_i[57];
    descriptor_o.inputs.tile_row_step <= words_i[58];
    descriptor_o.inputs.tile_image_step <= words_i[59];
    descriptor_o.inputs.group_step <= words_i[60];
    descriptor_o.weights.base <= words_i[61];
    descriptor_o.weights.set_words <= words_i[62];
    descriptor_o.weights.reuse_limit <= words_i[63];
    descriptor_o.weights.set_limit <= words_i[64];
    descriptor_o.outputs.base <= words_i[65];
    descriptor_o.outputs.row_step <= words_i[66];
    descriptor_o.outputs.line_step <= words_i[67];
    descriptor_o.outputs.image_step <= words_i[68];
    descriptor_o.outputs.tile_column_step <= words_i[69];
    descriptor_o.outputs.tile_row_step <= words_i[70];
    descriptor_o.outputs.tile_image_step <= words_i[71];
    descriptor_o.outputs.tile_channel_step <= words_i[72];
    descriptor_o.outputs.group_step <= words_i[73];
    descriptor_o.output_channel_step <= words_i[74];
  end
  // verilator lint_on WIDTH
endmodule
