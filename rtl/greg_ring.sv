// Bookkeeping that lets GRegs refill during the passes without a second copy. The entries form a
// ring. The window in use begins at the base, and the next ones are written behind it, into spare
// entries and then into those that no pass will read again.
`include "assertions.svh"

module greg_ring
  import pebblesim_pkg::*;
#(
    parameter int unsigned Entries = 64
) (
    input logic clk_i,
    input logic rst_ni,

    // The refill reserves a run of entries, and commits it when the data has landed.
    input  extent_t run_i,
    output logic    room_o,
    input  logic    reserve_i,
    output extent_t write_entry_o,
    input  logic    commit_i,

    // The sequencer's offsets count from the base.
    input  extent_t offset_i,
    output logic    filled_o,
    output extent_t read_entry_o,
    input  extent_t dead_i,        // entries below this offset are done with
    input  extent_t window_i,
    input  logic    retire_i
);
  localparam extent_t Size = extent_t'(Entries);

  extent_t base_q, reserved_q, filled_q, spare, retired;

  assign spare        = Size + dead_i - reserved_q - run_i;
  assign room_o       = !spare[ExtentBits-1];
  assign filled_o     = offset_i < filled_q;
  assign read_entry_o = wrap(base_q + offset_i, Size);
  assign retired      = retire_i ? window_i : '0;

  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      base_q        <= '0;
      write_entry_o <= '0;
      reserved_q    <= '0;
      filled_q      <= '0;
    end else begin
      if (retire_i) base_q <= wrap(base_q + window_i, Size);
      if (reserve_i) write_entry_o <= wrap(write_entry_o + run_i, Size);
      reserved_q <= reserve_i ? reserved_q + run_i - retired : reserved_q - retired;
      filled_q   <= filled_q + (commit_i ? run_i : '0) - retired;
    end
  end

  `PEBBLESIM_ASSERT_WHEN(RingReservesFreeEntries, reserve_i, room_o)
  `PEBBLESIM_ASSERT(RingCommitsReservedEntries, filled_q <= reserved_q)
  `PEBBLESIM_ASSERT_WHEN(RingRetiresFullWindows, retire_i, window_i <= filled_q)
endmodule
