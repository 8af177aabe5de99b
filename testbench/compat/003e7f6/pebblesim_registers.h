/* The registers of accelerator_axi, from `pebblesim export`. */
#ifndef PEBBLESIM_REGISTERS_H
#define PEBBLESIM_REGISTERS_H

/* Constants */
#define PEBBLESIM_IDENTITY                       0x5045424cu /* PEBL in ASCII */
#define PEBBLESIM_VERSION                        0x001u /* of the registers and the descriptors in memory */
#define PEBBLESIM_DESCRIPTOR_BYTES               0x100u /* of each entry of the list */
#define PEBBLESIM_DESCRIPTOR_COUNT_BITS          0x010u /* that the register `descriptors` holds */

/* Byte offsets of the 32-bit registers */
#define PEBBLESIM_REG_IDENTITY                   0x000u /* read */
#define PEBBLESIM_REG_VERSION                    0x004u /* read */
#define PEBBLESIM_REG_DATA_BITS                  0x008u /* read: the memory port's data width */
#define PEBBLESIM_REG_ADDRESS_BITS               0x00cu /* read: its address width */
#define PEBBLESIM_REG_CONTROL                    0x010u /* write: commands; reads as 0 */
#define PEBBLESIM_REG_STATUS                     0x014u /* read */
#define PEBBLESIM_REG_IRQ_ENABLE                 0x018u /* read, write: with bit 0 set, the interrupt follows `done` */
#define PEBBLESIM_REG_DESCRIPTORS                0x01cu /* read, write when idle: the length of the list */
#define PEBBLESIM_REG_BASE_LOW                   0x020u /* read, write when idle: the memory image; bits 5 to 0 are 0 */
#define PEBBLESIM_REG_BASE_HIGH                  0x024u /* read, write when idle */
#define PEBBLESIM_REG_LIST_LOW                   0x028u /* read, write when idle: the first descriptor; bits 5 to 0 are 0 */
#define PEBBLESIM_REG_LIST_HIGH                  0x02cu /* read, write when idle */
#define PEBBLESIM_REG_ERROR                      0x030u /* read: the first error of the last job */
#define PEBBLESIM_REG_ERROR_ADDRESS_LOW          0x038u /* read: the burst or the descriptor that caused it */
#define PEBBLESIM_REG_ERROR_ADDRESS_HIGH         0x03cu /* read */
#define PEBBLESIM_REG_SIZES                      0x040u /* read: the architecture, a register for each size */
#define PEBBLESIM_REG_COUNTERS                   0x100u /* read when idle: two registers for each, the low half first */

/* Bits of `control` */
#define PEBBLESIM_CONTROL_START                  0x001u /* clears `done`, the error and the counters, and runs the list */
#define PEBBLESIM_CONTROL_ABORT                  0x002u /* stops the job, as an error does */
#define PEBBLESIM_CONTROL_ACKNOWLEDGE            0x004u /* clears `done` */

/* Bits of `status` */
#define PEBBLESIM_STATUS_BUSY                    0x001u /* a job is running */
#define PEBBLESIM_STATUS_DONE                    0x002u /* a job has ended, with or without an error */

/* Values of `error` */
#define PEBBLESIM_ERROR_NONE                     0x000u /* the output is in memory */
#define PEBBLESIM_ERROR_READ                     0x001u /* a read was answered with SLVERR or DECERR */
#define PEBBLESIM_ERROR_WRITE                    0x002u /* a write was */
#define PEBBLESIM_ERROR_DESCRIPTOR               0x003u /* an entry of the list is no descriptor for this architecture */
#define PEBBLESIM_ERROR_ABORTED                  0x004u /* the host stopped the job */

/* Indices into `sizes` */
#define PEBBLESIM_SIZE_PE_ROWS                   0x000u
#define PEBBLESIM_SIZE_PE_COLUMNS                0x001u
#define PEBBLESIM_SIZE_LREGS                     0x002u
#define PEBBLESIM_SIZE_IGBUF_WORDS               0x003u
#define PEBBLESIM_SIZE_WGBUF_WORDS               0x004u
#define PEBBLESIM_SIZE_GROUP_ROWS                0x005u
#define PEBBLESIM_SIZE_GROUP_COLUMNS             0x006u
#define PEBBLESIM_SIZE_GREG_SEGMENT_WORDS        0x007u
#define PEBBLESIM_SIZE_GREG_ROW_WORDS            0x008u
#define PEBBLESIM_SIZE_IGBUF_READ_WORDS          0x009u
#define PEBBLESIM_SIZE_WGBUF_READ_WORDS          0x00au
#define PEBBLESIM_SIZE_BEAT_WORDS                0x00bu
#define PEBBLESIM_SIZE_INPUT_FIFO_BEATS          0x00cu
#define PEBBLESIM_SIZE_WEIGHT_FIFO_BEATS         0x00du
#define PEBBLESIM_SIZE_COUNT                     0x00eu

/* Indices into `counters` */
#define PEBBLESIM_COUNTER_CYCLES                 0x000u
#define PEBBLESIM_COUNTER_DRAM_INPUT_READS       0x001u
#define PEBBLESIM_COUNTER_DRAM_WEIGHT_READS      0x002u
#define PEBBLESIM_COUNTER_DRAM_OUTPUT_WRITES     0x003u
#define PEBBLESIM_COUNTER_IGBUF_READS            0x004u
#define PEBBLESIM_COUNTER_IGBUF_WRITES           0x005u
#define PEBBLESIM_COUNTER_WGBUF_READS            0x006u
#define PEBBLESIM_COUNTER_WGBUF_WRITES           0x007u
#define PEBBLESIM_COUNTER_GREG_INPUT_WRITES      0x008u
#define PEBBLESIM_COUNTER_GREG_WEIGHT_WRITES     0x009u
#define PEBBLESIM_COUNTER_LREG_READS             0x00au
#define PEBBLESIM_COUNTER_LREG_WRITES            0x00bu
#define PEBBLESIM_COUNTER_COMPUTE_CYCLES         0x00cu
#define PEBBLESIM_COUNTER_STALL_SETUP            0x00du
#define PEBBLESIM_COUNTER_STALL_INPUT_FETCH      0x00eu
#define PEBBLESIM_COUNTER_STALL_INPUT_REFILL     0x00fu
#define PEBBLESIM_COUNTER_STALL_WEIGHT           0x010u
#define PEBBLESIM_COUNTER_STALL_DRAIN            0x011u
#define PEBBLESIM_COUNTER_JOB_CYCLES             0x012u /* from the start to `done` */
#define PEBBLESIM_COUNTER_READ_BURSTS            0x013u /* of 64 bytes, the list's included */
#define PEBBLESIM_COUNTER_WRITE_BURSTS           0x014u /* of 64 bytes */
#define PEBBLESIM_COUNTER_COUNT                  0x015u

/* A program file */
#define PEBBLESIM_PROGRAM_MAGIC                  0x504c4250u /* PBLP in ASCII */
#define PEBBLESIM_PROGRAM_HEADER_BYTES           0x080u /* the list of descriptors follows */

/* Byte offsets in its header, which is little-endian */
#define PEBBLESIM_HEADER_MAGIC                   0x000u /* 32 bits */
#define PEBBLESIM_HEADER_VERSION                 0x004u /* 32 bits: that of the hardware that runs it */
#define PEBBLESIM_HEADER_DESCRIPTORS             0x008u /* 32 bits */
#define PEBBLESIM_HEADER_MEMORY_BYTES            0x010u /* 64 bits: the size of the memory image */
#define PEBBLESIM_HEADER_OUTPUT_OFFSET           0x018u /* 64 bits: where in the image the output goes */
#define PEBBLESIM_HEADER_OUTPUT_BYTES            0x020u /* 64 bits */
#define PEBBLESIM_HEADER_SIZES                   0x028u /* 32 bits for each size of the architecture */

#endif
