/** Linux's tagged-address ABI: a thread that opts in may give system calls pointers with a tag in their top byte. */

import { fail } from "../abi.js";
import type { Thread } from "../process/process.js";

export const [PR_SET_TAGGED_ADDR_CTRL, PR_GET_TAGGED_ADDR_CTRL] = [55, 56];
/** The other bits control MTE, which the guest's processor lacks. */
const PR_TAGGED_ADDR_ENABLE = 1n;

/** The two options of `prctl`. It reads the registers, since every unused bit of every argument must be zero. */
export function controlTags(thread: Thread, option: number): number {
  const [control, ...unused] = [1, 2, 3, 4].map((n) => thread.cpu.getX(n));
  const sets = option === PR_SET_TAGGED_ADDR_CTRL;
  if (control > (sets ? PR_TAGGED_ADDR_ENABLE : 0n) || unused.some((value) => value !== 0n)) fail("EINVAL");
  if (!sets) return Number(thread.acceptsTags);
  thread.acceptsTags = control === PR_TAGGED_ADDR_ENABLE;
  return 0;
}
