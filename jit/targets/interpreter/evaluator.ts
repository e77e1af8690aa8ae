/**
 * The reference evaluator. It runs the unoptimised IR of one instruction with each operation's reference function, on
 * `bigint`s. It is the only code that traps, and everything else is checked against it.
 */

import { big, ones, wordOf } from "../../../runtime/bits.js";
import { type Bus, busOf } from "../../../runtime/bus.js";
import type { Core } from "../../../runtime/core.js";
import { AccessTrap, SystemTrap } from "../../../runtime/faults.js";
import { READ, WRITE } from "../../../runtime/memory/mappings.js";
import { requireAlignment } from "../../../runtime/memory/transfer.js";
import { Offset } from "../../../runtime/registers.js";
import { setSvcr } from "../../../runtime/streaming.js";
import type { SystemCore } from "../../../runtime/system/core.js";
import { functionsOf } from "../../a64/system/moves.js";
import { evaluate, laneContext, laneValue } from "../../ir/evaluate.js";
import { isStore } from "../../ir/graph.js";
import type { Stop } from "../target.js";
import type { Routine, Step } from "./routine.js";

const [BUDGET, FPSR] = [Offset.BUDGET >> 2, Offset.FPSR >> 2];
const ALIGNMENTS = { alignedRead: "read", alignedWrite: "write", alignedStack: "stack" } as const;

export class Evaluator {
  /** Of the instruction in flight, by the indices of its steps. */
  private values: (bigint | undefined)[] = [];

  private readonly bus: Bus;

  constructor(private readonly core: Core) {
    this.bus = busOf(core);
  }

  /**
   * Runs the instruction at the PC, and charges it to the budget. One that cannot complete throws, having changed nothing.
   *
   * @param trappedBanks the register banks that may not be used
   */
  run(routine: Routine, trappedBanks: number): Stop | undefined {
    const { core } = this;
    const { flow, banks, stop, sets } = routine;
    if (stop !== undefined && (flow.kind === "undefined" || flow.kind === "breakpoint")) return stop;
    if (banks & trappedBanks) throw new AccessTrap(banks);
    let next = core.pc + 4;
    if (stop === undefined) {
      core.settleFlags();
      this.values = new Array(routine.size);
      for (const step of routine.inputs) this.value(step);
      for (const step of routine.checks) this.check(step);
      for (const step of routine.probed) this.access(step, true);
      this.perform(routine.effects);
      const decision = routine.decider && this.value(routine.decider);
      // Every value is worked out from the registers as they were.
      for (const { operands } of sets) this.value(operands[0]);
      for (const { node, operands } of sets)
        core.write(node.slots[0].offset, node.slots[0].type.bytes, this.value(operands[0]));
      if (flow.kind === "direct" || (flow.kind === "conditional" && decision === 1n)) next += flow.offset - 4;
      if (flow.kind === "indirect") core.write(Offset.PC, 8, decision as bigint);
    }
    if (flow.kind !== "indirect") core.pc = next;
    core.i32[BUDGET]--;
    return stop;
  }

  private perform(effects: readonly Step[]): void {
    for (let at = 0; at < effects.length; at++) {
      const step = effects[at];
      if (step.node.op !== "endRepeat") {
        this.value(step);
        continue;
      }
      const [counter] = step.operands;
      const next = this.value(counter) + 1n;
      if (next === big(counter.node.imm)) continue;
      this.values.fill(undefined, counter.index, step.index);
      this.values[counter.index] = next;
      at = effects.indexOf(counter);
    }
  }

  private value(step: Step): bigint {
    if (step.node.isConstant) return step.node.value;
    this.values[step.index] ??= this.compute(step);
    return this.values[step.index] as bigint;
  }

  /** What has no value gives zero. */
  private compute(step: Step): bigint {
    const { core } = this;
    const { node, operands } = step;
    const { op, type, imm } = node;
    switch (op) {
      case "get":
        return core.read(node.slots[0].offset, type.bytes);
      case "getFpsr":
        return core.read(Offset.FPSR, 4);
      case "setFpsr":
      case "setFpcr":
        core.write(op === "setFpsr" ? Offset.FPSR : Offset.FPCR, 4, this.value(operands[0]));
        return 0n;
      case "counter":
        return BigInt.asUintN(64, core.callOut(core.clock));
      case "readSystem":
        return functionsOf(imm).read(core as SystemCore);
      case "writeSystem":
        functionsOf(imm).write(core as SystemCore, this.value(operands[0]));
        return 0n;
      case "exceptionReturn":
        return (core as SystemCore).returnFromException();
      case "setSvcr":
        setSvcr(core, wordOf(this.value(operands[0])), wordOf(this.value(operands[1])), imm);
        return 0n;
      case "getZa":
        return core.ensureZa().read(wordOf(this.value(operands[0])) + imm, type.bytes);
      case "setZa": {
        const [offset, value] = operands.map((operand) => this.value(operand));
        core.ensureZa().write(wordOf(offset) + imm, node.args[1].type.bytes, value);
        return 0n;
      }
      case "repeat":
        return 0n;
      case "load":
      case "loadMasked":
      case "store":
      case "storeMasked":
        return this.access(step, false);
      case "readable":
        return this.findReadable(this.value(operands[0]), type.lanes, imm);
      case "tally":
        return this.tally(step);
      default:
        return this.operate(step);
    }
  }

  private operate({ node, operands }: Step): bigint {
    const values = operands.map((operand) => this.value(operand));
    const context = laneContext(node);
    try {
      return evaluate(node, values, context);
    } finally {
      // What was raised before a trap stays raised.
      this.core.i32[FPSR] |= context.fpsr;
    }
  }

  private check({ node: { op, imm }, operands }: Step): void {
    const value = this.value(operands[0]);
    if (op === "trapIf" || op === "yieldIf") {
      if (value !== 0n && op === "trapIf") throw new SystemTrap(imm >>> 0);
      if (value !== 0n) this.core.alert();
    } else if (op !== "alignedStack" || this.bus.checksStack) {
      requireAlignment(value, imm, ALIGNMENTS[op as keyof typeof ALIGNMENTS]);
    }
  }

  /** Makes an access for each active lane; or with `isTrial`, only throws the fault that it would take. */
  private access({ node, operands }: Step, isTrial: boolean): bigint {
    const { bus } = this;
    const writes = isStore(node);
    const address = this.value(operands[0]);
    const mask: Step | undefined = operands[writes ? 2 : 1];
    const lanes = mask?.node.type.lanes ?? 1;
    const { bytes, laneBytes } = (writes ? node.args[1] : node).type;
    const size = bytes / lanes;
    const shape = { size, element: Math.min(laneBytes, size), kind: (writes ? WRITE : READ) | node.imm };
    const stored = writes && !isTrial ? this.value(operands[1]) : 0n;
    let loaded = 0n;
    for (let lane = 0; lane < lanes; lane++) {
      if (mask !== undefined && laneValue(mask.node.type, this.value(mask), lane) === 0n) continue;
      const at = lane === 0 ? address : BigInt.asUintN(64, address + big(lane * size));
      const position = big(8 * size * lane);
      if (isTrial) bus.probe(at, shape);
      else if (writes) bus.store(at, shape, (stored >> position) & ones(8 * size));
      else loaded |= bus.load(at, shape) << position;
    }
    return loaded;
  }

  private findReadable(address: bigint, lanes: number, size: number): bigint {
    let bits = 0n;
    for (let lane = 0; lane < lanes; lane++) {
      if (this.bus.isReadable(address + big(lane * size), size)) bits |= 1n << big(8 * lane);
    }
    return bits;
  }

  private tally({ node, operands }: Step): bigint {
    const [index, by] = operands.map((operand) => wordOf(this.value(operand)));
    this.core.space.arena.bytes[index + node.imm] += by;
    return 0n;
  }
}
