// The descriptor: a box of the output that splits into tiles of one shape, in the form that each
// unit needs. A `limit` is a loop's last index and a `step` is what one trip adds. The host works
// them all out, so the controller never divides.
package descriptor_pkg;
  import pebblesim_pkg::*;

  // The loops over tiles, innermost first.
  typedef struct packed {
    count_t column_limit;
    count_t row_limit;
    count_t image_limit;
    count_t channel_limit;
    count_t group_limit;
  } tile_loops_t;

  // A fetch is the part of the kernel whose inputs enter the IGBuf together.
  typedef struct packed {
    coordinate_t size;
    coordinate_t origin;
    extent_t     span;
    count_t      fetch_limit;
    coordinate_t fetch_step;
    coordinate_t tile_step;
  } window_axis_t;

  typedef struct packed {
    window_axis_t rows;
    window_axis_t columns;
    count_t       in_channel_limit;
  } window_config_t;

  typedef struct packed {
    address_t base;            // column 0 of the first window's top row, even if that is padding
    address_t row_step;
    address_t image_step;
    address_t fetch_row_step;
    address_t channel_step;
    address_t tile_row_step;
    address_t tile_image_step;
    address_t group_step;
  } input_layout_t;

  // A line is the blocks that lie side by side. A slice is the part of a fetch whose inputs
  // enter the segments together.
  typedef struct packed {
    extent_t read_limit;
    extent_t line_limit;
    extent_t window_row_limit;
    extent_t slice_column_limit;
    extent_t slice_row_limit;
    extent_t line_row_step;
    extent_t slice_column_step;
    extent_t slice_row_step;
    extent_t line_span;
    extent_t line_origin_step;    // line_blocks * block_step
  } refill_config_t;

  typedef struct packed {
    extent_t line_blocks;
    extent_t block_step;    // input columns between neighbouring blocks
    extent_t window_width;
  } segment_config_t;

  // A set is the weights of one channel tile, in the order of use.
  typedef struct packed {
    address_t base;
    address_t set_words;
    address_t reuse_limit;
    address_t set_limit;
  } weight_layout_t;

  typedef struct packed {
    extent_t  slot_limit;
    columns_t last_slot_columns;
  } channels_t;

  typedef struct packed {
    extent_t column_limit;
    extent_t row_limit;
  } block_t;

  // The steps are in segment entries.
  typedef struct packed {
    extent_t  tap_column_limit;
    extent_t  tap_row_limit;
    extent_t  block_column_step;
    extent_t  block_row_step;
    extent_t  tap_column_step;
    extent_t  tap_row_step;
    extent_t  window_words;
    address_t slice_limit;
    address_t tile_limit;
  } pass_config_t;

  typedef struct packed {
    block_t  last_block;       // the part of the last column and line of blocks inside the tile
    extent_t block_limit;
    extent_t lreg_row_step;
    extent_t image_pe_rows;
    logic    rows_contiguous;  // the tile is as wide as the output
  } drain_config_t;

  typedef struct packed {
    address_t base;
    address_t row_step;
    address_t line_step;
    address_t image_step;
    address_t tile_column_step;
    address_t tile_row_step;
    address_t tile_image_step;
    address_t tile_channel_step;
    address_t group_step;
  } output_layout_t;

  typedef struct packed {
    frac_bits_t      frac_bits;
    extent_t         active_rows;
    extent_t         image_limit;
    tile_loops_t     tiles;
    block_t          block;
    channels_t       channels;
    window_config_t  window;
    refill_config_t  refill;
    segment_config_t segment;
    pass_config_t    pass;
    drain_config_t   drain;
    input_layout_t   inputs;
    weight_layout_t  weights;
    output_layout_t  outputs;
    address_t        output_channel_step;
  } descriptor_t;
endpackage
