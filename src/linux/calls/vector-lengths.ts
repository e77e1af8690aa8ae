/** The options of `prctl` for a thread's two vector lengths, SVE's and SME's, which work alike. Lengths are in bytes. */

import { Svcr } from "../../../runtime/streaming.js";
import { fail } from "../abi.js";
import type { Thread } from "../process/process.js";
import { type LengthName, lengthsOf } from "../process/vector-lengths.js";

const [VL_LEN_MASK, VL_INHERIT, SET_VL_ONEXEC] = [0xffff, 1 << 17, 1 << 18];
const [VL_MAX, LONGEST_VECTOR] = [8192, 256];

function requireLength({ cpu }: Thread, name: LengthName): void {
  if (!cpu.features[name === "vectorLength" ? "sve" : "sme"]) fail("EINVAL");
}

const flagsOf = ({ lengthsOnExec }: Thread, name: LengthName): number => (lengthsOnExec[name]?.lasts ? VL_INHERIT : 0);

export function getVectorLength(thread: Thread, name: LengthName): number {
  requireLength(thread, name);
  return (thread.cpu[name] / 8) | flagsOf(thread, name);
}

/** It takes the longest length that there is, up to the one asked for. */
export function setVectorLength(thread: Thread, name: LengthName, request: number): number {
  requireLength(thread, name);
  const wanted = request & VL_LEN_MASK;
  const flags = request - wanted;
  const hasOtherFlags = request >= 2 ** 31 || flags & ~(VL_INHERIT | SET_VL_ONEXEC);
  if (hasOtherFlags || wanted % 16 !== 0 || wanted < 16 || wanted > VL_MAX) fail("EINVAL");
  const bits = 8 * Math.min(2 ** (31 - Math.clz32(wanted)), LONGEST_VECTOR);
  const onExec = flags === 0 ? undefined : { bits, lasts: (flags & VL_INHERIT) !== 0 };
  thread.lengthsOnExec = { ...thread.lengthsOnExec, [name]: onExec };
  const { cpu } = thread;
  if (!(flags & SET_VL_ONEXEC) && bits !== cpu[name]) {
    if (name === "streamingVectorLength") cpu.svcr &= ~Svcr.ZA;
    thread.cpu = thread.process.image.processors.withLengths({ ...lengthsOf(cpu), [name]: bits });
    thread.cpu.restoreContext(cpu.saveContext());
  }
  return (bits / 8) | flagsOf(thread, name);
}
