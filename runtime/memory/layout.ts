/** What the host memory holds ahead of the guest's pages. The host commits only the parts that are touched. */

const MIB = 2 ** 20;

export const Area = {
  PAGE_TABLE: 0,
  /** The counts of taken branches, while a core is traced. */
  COUNTERS: 12 * MIB,
  /** The calls, returns and indirect branches of one slice of compiled code, while a core is traced. */
  EVENTS: 13 * MIB,
  GUEST: 14 * MIB,
} as const;
