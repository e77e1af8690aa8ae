/** The operations that compute nothing: those that move lanes, reach registers and memory, or direct control. */

import { laneOf } from "../types.js";
import {
  address,
  anyValue,
  bits,
  booleans,
  Effect,
  lanewise,
  likeResult,
  nothing,
  type Operation,
  predicate,
  type Rule,
  sameLane,
  word,
} from "./operation.js";

const { Reads, Observable, MayExit, Commits, Pinned, Interpreted, Terminates, ChangesMode, CallsOut } = Effect;
const CALLING = Observable | Pinned | Commits | CallsOut;

function value(result: Rule, operands: Operation["operands"], effects: number = 0, imm?: string): Operation {
  return { result, operands, effects, imm };
}

function action(operands: Operation["operands"], effects: number, imm?: string): Operation {
  return { result: nothing, operands, effects: effects | Observable, imm };
}

const ofSlot: Rule = (type, node) => type === node.slots[0].type;
const storedMask: Rule = (type, node) => booleans(type, node) && type.lanes === node.args[1].type.lanes;

export const STRUCTURAL_OPERATIONS = {
  /** Belongs to no block, and is available everywhere. */
  const: value(anyValue, []),
  /** A block's parameter: what SSA elsewhere calls a phi. */
  param: value(anyValue, [], Pinned),

  /** The same bits as another type: cut at the top if it is smaller, and filled with zeros if it is larger. */
  cast: value(bits, [bits]),
  /** The first operand, with the second laid over its lanes from `imm` up. */
  insert: value(bits, [(type, node) => type === node.type, sameLane], 0, "lane"),
  /** The lanes that `indices` picks from all the operands laid end to end. */
  shuffle: value(bits, (type, node) => laneOf(type) === laneOf(node.type)),
  select: {
    ...value(anyValue, [lanewise(booleans), likeResult, likeResult]),
    lane: (_, condition, a, b) => (condition === 0n ? b : a),
  },

  get: value(ofSlot, [], Reads),
  set: action([ofSlot], Pinned),
  /** FPSR is no slot, since operations add to it behind the IR's back. */
  getFpsr: value(word, [], Reads | Commits),
  setFpsr: action([word], Pinned | Commits | ChangesMode),
  setFpcr: action([word], Pinned | Commits | ChangesMode),
  counter: value(address, [], Reads | Interpreted),
  /** Writes the bits that its first operand has, from its second. `imm` is the streaming vector length. */
  setSvcr: action([word, word], Pinned | Commits | Interpreted, "granules"),

  /** SME's array, at the sum of the first operand and `imm`. */
  getZa: value(bits, [word], Reads, "offset"),
  setZa: action([word, bits], Pinned | Commits, "offset"),
  /**
   * The nodes up to `endRepeat` run `imm` times, with this value counting from zero. None of them exits, and iterations
   * share nothing but ZA, so the passes may take them for straight-line code.
   */
  repeat: value(word, [], Observable | Pinned, "times"),
  endRepeat: action([word], Pinned),

  /** Call the functions of a system register, or of an operation that is selected like one. */
  readSystem: value(address, [], Reads | Interpreted, "selector"),
  writeSystem: action([address], Pinned | Interpreted, "selector"),
  /** Restores PSTATE, and gives the address to return to. */
  exceptionReturn: value(address, [], Reads | Observable | Interpreted),
  /** Takes an exception if its operand holds. */
  trapIf: action([predicate], MayExit, "syndrome"),
  /** If its operand holds, the evaluator runs the instruction, and the dispatcher looks at the core after it. */
  yieldIf: action([predicate], MayExit),

  /** The `imm` of these two is `UNPRIVILEGED` for LDTR and STTR at EL1. */
  load: value(bits, [address], Reads | Observable | MayExit),
  store: action([address, bits], Pinned | MayExit | Commits),
  /** Inactive lanes touch no memory. What they load is unspecified. */
  loadMasked: value(bits, [address, lanewise(booleans)], Reads | Observable | MayExit),
  storeMasked: action([address, bits, storedMask], Pinned | MayExit | Commits),
  alignedRead: action([address], MayExit, "bytes"),
  alignedWrite: action([address], MayExit, "bytes"),
  alignedStack: action([address], MayExit, "bytes"),

  // The rest appear only in regions, never in a lifted instruction.

  /** The host offset of `imm` accessible bytes. Mappings do not change while a region runs. */
  translateRead: value(word, [address], Observable | MayExit, "bytes"),
  translateWrite: value(word, [address], Observable | MayExit, "bytes"),
  /** The same at EL1, with the rights of EL0. */
  translateUserRead: value(word, [address], Observable | MayExit, "bytes"),
  translateUserWrite: value(word, [address], Observable | MayExit, "bytes"),
  /** How many bytes, from an address whose look-up has just hit, are as accessible and follow on in host memory. */
  readableFrom: value(word, [address], Reads),
  writableFrom: value(word, [address], Reads),
  loadHost: value(bits, [word], Reads, "offset"),
  storeHost: action([word, bits], Pinned | Commits, "offset"),

  /** Adds its second operand to the byte at a host offset. It is put off like a `set`, so exits may go back past it. */
  tally: action([word, word], Pinned, "offset"),

  // The `imm` of these is a probe (see `runtime/tracing.ts`).
  /** Counts a taken branch. It is put off as a `tally` is. */
  count: action([], Pinned, "offset"),
  /** Follows a call, a return or a jump, given its target, SP and the budget. */
  transfer: action([address, address, word], Pinned | Commits, "offset"),

  // The `imm` of these is a request (see `runtime/call-outs.ts`), and `count` instructions are not yet charged.
  callOut: action([word], CALLING, "request"),
  /** A host offset at which to make an access: its own, or, once a call-out has made it, that of `Offset.DATUM`. */
  readOrCall: value(word, [address], CALLING, "request"),
  writeOrCall: value(word, [address, bits], CALLING, "request"),
  /** Takes the fault that an access would. */
  tryAccess: action([address], CALLING, "request"),
  /** Leaves if a call-out of the last instruction has disturbed the code. */
  resume: action([], CALLING),

  /** How many more instructions may retire, once `count` more have been charged. */
  budget: value(word, [], Reads | Pinned),
  /** Marks the start of a guest instruction. */
  instruction: action([], Pinned, "pc"),
  /** Marks a point between instructions, with the one at `imm` next, so that something there can exit. */
  boundary: action([], Pinned, "pc"),
  /**
   * The state that later exits restore: the guest is before the instruction at `imm`, `count` instructions are not
   * yet charged to the budget, and the operands are the values of `slots` that are not yet written back.
   */
  checkpoint: action(anyValue, Pinned, "pc"),
  /** Exits unless its operand holds. It stands for a path that the region was built without. */
  guard: action([predicate], MayExit),
  /** Exits unless `imm` more instructions may retire. */
  requireBudget: action([], Pinned | MayExit, "instructions"),

  /** Charges `count` instructions, and passes its operands to the parameters of the target. */
  jump: action(anyValue, Pinned | Terminates),
  /** To the first target if its operand holds, or else to the second. Neither has another predecessor. */
  branch: action([predicate], Pinned | Terminates),
  /** Charges `count` instructions, and returns to the dispatcher with the operand as the PC. */
  leave: action([address], Pinned | Terminates),
} satisfies Record<string, Operation>;
