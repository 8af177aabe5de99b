// A plain testbench for `accelerator`, with the checker bound to it. Its memory stalls at random.
// It runs the layers that +layer0=, +layer1= and so on name, and resets the core within the second.
`timescale 1ns / 1ps

module core_bench
  import architecture_pkg::*;
  import pebblesim_pkg::*;
  import descriptor_pkg::*;
();
  logic clk = 1'b0, rst_n = 1'b0, start = 1'b0, idle;
  descriptor_t descriptor;
  logic [63:0] counters[Counters];
  // Inputs, weights and outputs.
  logic [2:0] valid, ready;
  burst_t requests[3];
  logic beat_valid[2], beat_ready[2];
  beat_t beats[2];
  beat_data_t write_data;
  logic [31:0] dice = 1;

  always #5 clk = !clk;
  always @(posedge clk) dice <= dice * 1664525 + 1013904223;
  assign ready = dice[31:29] | dice[28:26];

  exported_layer layer ();

  accelerator dut (
      .clk_i                 (clk),
      .rst_ni                (rst_n),
      .start_i               (start),
      .descriptor_i          (descriptor),
      .idle_o                (idle),
      .counters_o            (counters),
      .input_request_valid_o (valid[0]),
      .input_request_ready_i (ready[0]),
      .input_request_o       (requests[0]),
      .input_beat_valid_i    (beat_valid[0]),
      .input_beat_ready_o    (beat_ready[0]),
      .input_beat_i          (beats[0]),
      .weight_request_valid_o(valid[1]),
      .weight_request_ready_i(ready[1]),
      .weight_request_o      (requests[1]),
      .weight_beat_valid_i   (beat_valid[1]),
      .weight_beat_ready_o   (beat_ready[1]),
      .weight_beat_i         (beats[1]),
      .write_valid_o         (valid[2]),
      .write_ready_i         (ready[2]),
      .write_o               (requests[2]),
      .write_data_o          (write_data)
  );

  bind accelerator pebblesim_checker u_checker (.*);

  // The lanes past the burst's end hold the words that follow it, which the core must not use.
  function automatic beat_t answer(burst_t burst);
    beat_data_t data;
    for (int unsigned index = 0; index < 2 * BeatWords; index++) begin
      data[index/2][8*(index%2)+:8] = layer.memory_byte(2 * burst.address + index);
    end
    return {burst.words, data};
  endfunction

  for (genvar channel = 0; channel < 2; channel++) begin : gen_read
    burst_t waiting[$];

    always @(posedge clk) begin
      if (!rst_n) begin
        waiting.delete();
        beat_valid[channel] <= 1'b0;
      end else begin
        if (valid[channel] && ready[channel]) waiting.push_back(requests[channel]);
        if (!beat_valid[channel] || beat_ready[channel]) begin
          beat_valid[channel] <= 1'b0;
          if (waiting.size() != 0 && dice[24+channel]) begin
            beat_valid[channel] <= 1'b1;
            beats[channel] <= answer(waiting[0]);
            waiting.delete(0);
          end
        end
      end
    end
  end

  always @(posedge clk) begin
    if (rst_n && valid[2] && ready[2]) begin
      for (int unsigned index = 0; index < 2 * requests[2].words; index++) begin
        layer.write_byte(2 * requests[2].address + index, write_data[index/2][8*(index%2)+:8]);
      end
    end
  end

  // With +trace it prints the core's state after each edge, so that two runs can be compared.
  int cycle = -1;
  always @(posedge clk) cycle <= rst_n && (start || cycle >= 0) ? cycle + 1 : -1;

  function automatic void write_ports();
    $write("trace %0d: %b %b", cycle, idle, valid);
    foreach (requests[channel]) if (valid[channel]) $write(" %h", requests[channel]);
    foreach (counters[index]) $write(" %0d", counters[index]);
  endfunction

  for (genvar row = 0; row < PeRows; row++) begin : gen_trace
    always @(negedge clk) begin
      if ($test$plusargs("trace")) begin
        write_ports();
        for (int at = 0; at < Lregs; at++) $write(" %h", dut.u_array.gen_row[row].u_pes.lregs_q[at]);
        $display;
      end
    end
  end

  task automatic reset();
    rst_n = 1'b0;
    repeat (2) @(negedge clk);
    rst_n = 1'b1;
  endtask

  task automatic offer(int unsigned number);
    descriptor = descriptor_t'(layer.descriptor(number));
    start = 1'b1;
    @(negedge clk);
    start = 1'b0;
    descriptor = '1;
  endtask

  initial begin
    automatic int number = 0;
    automatic bit is_loaded = layer.load(number);
    reset();
    while (is_loaded) begin
      if (number == 1) begin
        offer(0);
        repeat (60) @(negedge clk);
        reset();
      end
      for (int unsigned index = 0; index < layer.descriptors(); index++) begin
        offer(index);
        while (!idle) @(negedge clk);
      end
      layer.check_output();
      number++;
      is_loaded = layer.load(number);
    end
    repeat (2) @(negedge clk);
    $finish;
  end
endmodule
