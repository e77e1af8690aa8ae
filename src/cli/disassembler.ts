import { type Disassembler, loadDisassembler } from "../disassemble.js";
import { describeHostShortage } from "../linux/memory/host-limits.js";
import { CommandError } from "./output.js";

/** Capstone prints several lines and aborts if it gets no WebAssembly memory, so that is tried first. */
export function requireDisassembler(): Promise<Disassembler> {
  try {
    new WebAssembly.Memory({ initial: 1 });
  } catch (error) {
    throw error instanceof RangeError ? new CommandError(`cannot disassemble: ${describeHostShortage()}`) : error;
  }
  return loadDisassembler();
}
