import type { Core } from "../../runtime/core.js";
import { AccessTrap } from "../../runtime/faults.js";
import { Offset } from "../../runtime/registers.js";
import type { GuestBlock } from "../block.js";

const PC = Offset.PC >> 2;

/**
 * Runs a block, or its first `limit` instructions, and returns how many it retired. An instruction that cannot
 * complete throws, with the PC at it.
 *
 * @param trapped the register banks that may not be used
 */
export function interpret(core: Core, block: GuestBlock, limit: number, trapped: number): number {
  const { i32 } = core;
  const { instructions } = block;
  const count = Math.min(instructions.length, limit);
  let retired = 0;
  // A store may overwrite the rest of the block, and a callback may do anything.
  core.calledOut = false;
  do {
    const { steps, banks } = instructions[retired];
    i32[PC] = block.pc + 4 * retired; // A block stays in its page, so the high word stands.
    if (banks & trapped) throw new AccessTrap(banks);
    for (let index = 0; index < steps.length; index++) steps[index](core);
  } while (++retired < count && block.valid && !core.calledOut);

  const { flow, outcome } = instructions[retired - 1];
  if (flow.kind === "indirect") {
    i32[PC] = i32[outcome >> 2];
    i32[PC + 1] = i32[(outcome >> 2) + 1];
  } else {
    const taken = flow.kind === "direct" || (flow.kind === "conditional" && core.u8[outcome] !== 0);
    core.pc = block.pc + 4 * (retired - 1) + (taken ? flow.offset : 4);
  }
  return retired;
}
