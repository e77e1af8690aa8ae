/** What the host memory holds besides the guest's pages. The host commits only the parts that are touched. */

/** Host offsets of what comes first, and never moves. */
export enum Area {
  /** The registers of the core that is running, or that ran last. */
  REGISTERS = 0,
  /** The runtime's constant tables, for WebAssembly. */
  TABLES = 32 << 10,
  GUEST = 64 << 10,
}

/**
 * The workspace holds all that makes code run fast, at these offsets from its start. It comes after the guest's pages,
 * so that a memory which runs only a few instructions can do without: its size alone makes V8 collect garbage.
 */
export enum Workspace {
  PAGE_TABLE = 0,
  /** How one WebAssembly function finds the next: a hash table, and then a record for each. */
  LINK_INDEX = 20 << 20,
  LINKS = LINK_INDEX + (64 << 10),
  /** In system mode, room for the accesses that are split between two pages. */
  SPLICES = (22 << 20) - (128 << 10),
  /** The counts of taken branches, while a core is traced (see `runtime/tracing.ts`). */
  COUNTERS = 22 << 20,
  /** The counts of edges, while a core's coverage is taken. */
  COVERAGE = 24 << 20,
  WINDOWS = 28 << 20,
  /** A traced core's hash table of arcs. From here to `TLBS` is the tracer's. */
  ARC_INDEX = WINDOWS + (64 << 10),
  /** Which of `FRAMES` is the top one. */
  TOP_FRAME = ARC_INDEX + (256 << 10),
  /** How many instructions the thread will have retired if the slice uses up its budget. */
  CLOCK = TOP_FRAME + 8,
  /** The innermost frames, after one that stands for all the rest, and about which every branch must ask. */
  FRAMES = TOP_FRAME + 16,
  ARCS = TOP_FRAME + (64 << 10),
  /** For cores in system mode. It starts as late as it can: what is before it must be below 2 GiB, even after the largest guest. */
  TLBS = (32 << 20) - (128 << 10),
  /** SME's array, of the core whose registers are in host memory. */
  ZA = TLBS + (4 << 20),
  /** A hash table of the decoded blocks, and then their records, which take up the rest. */
  BLOCK_INDEX = ZA + (128 << 10),
  BLOCKS = BLOCK_INDEX + (1 << 20),
}
