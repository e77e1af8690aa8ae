import type { Environment } from "../../../runtime/float/environment.js";
import type { Slot } from "../slots.js";
import { I32, I64, laneOf, type Type } from "../types.js";

/** What an operation does besides yielding its value. Passes ask these, and never list operations themselves. */
export enum Effect {
  /** Its value depends on registers or memory, so two alike are not one. */
  Reads = 1,
  /** It must happen even if its value is unused. Doing it twice is harmless. */
  Observable = 2,
  /** Compiled code may give up here, and have the interpreter go on from the last checkpoint. */
  MayExit = 4,
  /** It cannot be done again, so no later exit may go back past it. */
  Commits = 8,
  /** It has a place in its block, so two alike are not one. */
  Pinned = 16,
  /** Compiled code never holds it. */
  Interpreted = 32,
  /** It ends a block. */
  Terminates = 64,
  /** It changes what code is specialised on, so its region ends after it. */
  ChangesMode = 128,
  /** The embedder may see and change every register here, and may have the code leave with them as they are. */
  CallsOut = 256,
}

/** What a lane function knows of its node. `fpcr` is the last operand, for an operation that has `control`. */
export interface LaneContext extends Environment {
  /** The lane widths of the first operand and of the result. */
  readonly from: number;
  readonly to: number;
  readonly imm: number;
}

/** The reference meaning of a lane-wise operation. Operands are unsigned; the result is taken modulo its width. */
export type LaneFunction = (context: LaneContext, a: bigint, b: bigint, c: bigint) => bigint;

/** What a rule may look at of the node that it checks. */
interface Typed {
  readonly type: Type;
  readonly args: readonly { readonly type: Type }[];
  readonly slots: readonly Slot[];
}

/** A constraint on the type of an operand, or of the result. */
export type Rule = (type: Type, node: Typed) => boolean;

export interface Operation {
  readonly result: Rule;
  /** One rule for each operand, or one for all of any number. */
  readonly operands: readonly Rule[] | Rule;
  readonly effects: number;
  readonly lane?: LaneFunction;
  /** Its last operand is FPCR. */
  readonly control?: boolean;
  readonly commutative?: boolean;
  /** What `imm` means, for an operation that has one. */
  readonly imm?: string;
}

export const anyValue: Rule = (type) => type.kind !== "void";
export const nothing: Rule = (type) => type.kind === "void";
export const integers: Rule = (type) => type.kind === "int";
export const floats: Rule = (type) => type.kind === "float";
export const booleans: Rule = (type) => type.kind === "bool";
export const bits: Rule = (type) => type.kind === "int" || type.kind === "float";
export const word: Rule = (type) => type === I32;
export const address: Rule = (type) => type === I64;
export const predicate: Rule = (type) => type.kind === "bool" && type.lanes === 1;

/** An operand of a lane-wise operation has the result's lane count, or is a scalar that every lane shares. */
export function lanewise(rule: Rule): Rule {
  return (type, node) => rule(type, node) && (type.lanes === 1 || type.lanes === node.type.lanes);
}

export const sameLane: Rule = (type, node) => laneOf(type) === laneOf(node.type);
export const likeResult: Rule = lanewise(sameLane);
export const likeFirst: Rule = lanewise((type, node) => laneOf(type) === laneOf(node.args[0].type));
export const narrower: Rule = lanewise((type, node) => type.kind !== "float" && type.bits < node.type.bits);
export const wider: Rule = lanewise((type, node) => type.kind === "int" && type.bits > node.type.bits);

export function truth(value: boolean): bigint {
  return value ? 1n : 0n;
}
