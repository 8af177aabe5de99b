// One layer's files from `pebblesim export`, as the memory of a bench.
module exported_layer;
  localparam int unsigned HeaderBytes = 128;
  localparam int unsigned RecordBytes = 256;
  localparam int unsigned MostBytes = 1 << 20;

  typedef enum {
    Program,
    Memory,
    Expected
  } file_e;

  logic [7:0] files[3][MostBytes];

  function automatic void read(file_e file, string path);
    int handle;
    handle = $fopen(path, "rb");
    if (handle == 0) $fatal(1, "cannot read %s", path);
    for (int index = 0; !$feof(handle); index++) begin
      if (index == MostBytes) $fatal(1, "%s is too large for this bench", path);
      files[file][index] = 8'($fgetc(handle));
    end
    $fclose(handle);
  endfunction

  // Loads the folder that the plusarg +layerNUMBER= names. Returns whether there is one.
  function automatic bit load(int number);
    string folder;
    if (!$value$plusargs($sformatf("layer%0d=%%s", number), folder)) return 1'b0;
    read(Program, {folder, "/program.bin"});
    read(Memory, {folder, "/memory.bin"});
    read(Expected, {folder, "/expected.bin"});
    return 1'b1;
  endfunction

  function automatic int unsigned header(int unsigned offset);
    for (int index = 0; index < 4; index++) header[8*index+:8] = files[Program][offset+index];
  endfunction

  function automatic int unsigned descriptors();
    return header(8);
  endfunction

  function automatic logic [7:0] list_byte(int unsigned offset);
    return files[Program][HeaderBytes+offset];
  endfunction

  // The bits of the core's port, which follow a record's tag.
  function automatic logic [8*RecordBytes-33:0] descriptor(int unsigned number);
    for (int unsigned index = 4; index < RecordBytes; index++) begin
      descriptor[8*(index-4)+:8] = list_byte(number * RecordBytes + index);
    end
  endfunction

  function automatic logic [7:0] memory_byte(int unsigned address);
    return files[Memory][address];
  endfunction

  function automatic void write_byte(int unsigned address, logic [7:0] value);
    files[Memory][address] = value;
  endfunction

  function automatic void check_output();
    for (int unsigned index = 0; index < header(32); index++) begin
      if (files[Memory][header(24)+index] !== files[Expected][index]) begin
        $fatal(1, "byte %0d of the output is wrong", index);
      end
    end
  endfunction
endmodule
