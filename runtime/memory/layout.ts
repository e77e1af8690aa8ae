/** What the host memory holds ahead of the guest's pages. The host commits only the parts that are touched. */

const KIB = 2 ** 10;
const MIB = 2 ** 20;

export const Area = {
  PAGE_TABLE: 0,
  /** The running core's registers, while WebAssembly runs. */
  REGISTERS: 20 * MIB,
  /** The runtime's constant tables, for WebAssembly. */
  TABLES: 20 * MIB + 512 * KIB,
  /** How one WebAssembly function finds the next, and how much each has run. */
  LINKS: 21 * MIB,
  USAGE: 23 * MIB,
  /** The counts of taken branches, while a core is traced. */
  COUNTERS: 24 * MIB,
  /** The calls, returns and indirect branches of one slice of compiled code, while a core is traced. */
  EVENTS: 25 * MIB,
  GUEST: 26 * MIB,
} as const;
