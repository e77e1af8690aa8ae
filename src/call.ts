/** Calls a guest function as the AAPCS64 has it. */

import { RETURN_ADDRESS } from "../jit/engine.js";
import { hex } from "../runtime/bits.js";
import { Offset } from "../runtime/registers.js";
import { restoreZa, saveZa } from "../runtime/streaming.js";
import { fromAddress, toAddress, toRegister } from "./arguments.js";
import type { Memory } from "./memory.js";
import { type Stop, stopOf } from "./stop.js";
import type { Machine } from "./system-registers.js";

const [ARGUMENT_REGISTERS, LINK_REGISTER, SP] = [8, 30, 31];

/** What `call` throws if the function stops before it returns. The registers have been put back. */
export class CallError extends Error {
  override readonly name = "CallError";

  constructor(readonly stop: Stop) {
    super(`the guest function did not return: it stopped as "${stop.reason}" at ${hex(stop.pc)}`);
  }
}

const throwers = new WeakMap<CallError, Machine>();

/** @internal If a callback has thrown only because its `call` met the end of the run, the reason for that end. */
export function whyCutShort(thrown: unknown, machine: Machine): "timeout" | "halted" | undefined {
  if (!(thrown instanceof CallError) || throwers.get(thrown) !== machine) return undefined;
  const { reason } = thrown.stop;
  return reason === "timeout" || reason === "halted" ? reason : undefined;
}

/** @internal */
export function callFunction(machine: Machine, memory: Memory, address: unknown, integers: readonly unknown[]): bigint {
  const { core, dispatcher } = machine;
  const entry = fromAddress(toAddress("address", address));
  const values = BigUint64Array.from(integers, (value, index) => toRegister(`argument ${index}`, value, 64));
  if (core.isMidInstruction) throw new TypeError("call cannot be used in the middle of an instruction: halt() first");
  const stacked = values.subarray(ARGUMENT_REGISTERS);
  const sp = BigInt.asUintN(64, core.u64[SP] - BigInt(stacked.byteLength)) & -16n;
  if (stacked.length > 0) memory.write(sp, stacked);

  const saved = core.u8.slice(0, Offset.STATE_END);
  const za = saveZa(core);
  core.u64.set(values.subarray(0, ARGUMENT_REGISTERS));
  core.u64[LINK_REGISTER] = fromAddress(RETURN_ADDRESS);
  core.u64[SP] = sp;
  core.redirect(entry);
  try {
    const { cause, retired } = dispatcher.call();
    if (cause.reason === "until") return core.u64[0];
    const error = new CallError(stopOf(cause, core.u64[Offset.PC / 8], retired));
    throwers.set(error, machine);
    throw error;
  } finally {
    // The slice that was running is put back too, for the code that is waiting for this callback.
    core.u8.set(saved);
    restoreZa(core, za);
    core.reload();
  }
}
