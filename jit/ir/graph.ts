import { big, replicate } from "../../runtime/bits.js";
import { OPERATIONS, type Op } from "./ops/index.js";
import type { Operation } from "./ops/operation.js";
import type { Slot } from "./slots.js";
import type { Type } from "./types.js";

const BY_NAME: ReadonlyMap<string, Operation> = new Map(Object.entries(OPERATIONS));
const NONE: readonly never[] = [];

/** An operation applied to operands, and the SSA value that it yields. */
export class Node {
  readonly operation: Operation;
  /** Of a `const`: its bits, lane 0 lowest. */
  value = 0n;
  /** Of a `shuffle` or an `unpackBits`. */
  indices: readonly number[] = NONE;
  /** Of a `get`, a `set` or a `checkpoint`. */
  slots: readonly Slot[] = NONE;
  /** Of a `checkpoint`, a `budget`, a call-out, a `jump` or a `leave`. */
  count = 0;
  /** Of a `jump` or a `branch`. */
  targets: readonly Block[] = NONE;
  /** What a pass has put in this node's place. */
  replacement: Node | undefined = undefined;
  /** For `Notes`. */
  noter = 0;
  note: unknown = undefined;

  constructor(
    readonly op: Op,
    readonly type: Type,
    public args: Node[],
    public imm: number = 0,
  ) {
    this.operation = BY_NAME.get(op) as Operation;
  }

  has(effects: number): boolean {
    return (this.operation.effects & effects) !== 0;
  }

  get isConstant(): boolean {
    return this.op === "const";
  }
}

export const isLoad = ({ op }: Node): boolean => op === "load" || op === "loadMasked";
export const isStore = ({ op }: Node): boolean => op === "store" || op === "storeMasked";
export const isCheck = ({ op }: Node): boolean => op.startsWith("aligned") || op === "trapIf" || op === "yieldIf";

let noters = 0;

/**
 * A map from nodes that keeps its values in them. A `Map` would be a third of the time of a pass. A node has room for one
 * value, so only the latest of these to be made may be used.
 */
export class Notes<Value> {
  private readonly id = ++noters;

  get(node: Node): Value | undefined {
    return node.noter === this.id ? (node.note as Value) : undefined;
  }

  set(node: Node, value: Value): void {
    node.noter = this.id;
    node.note = value;
  }
}

/** A natural loop. */
export interface Loop {
  readonly header: Block;
  /** Includes the blocks of inner loops. */
  readonly blocks: Set<Block>;
  parent: Loop | undefined;
  innermost: boolean;
}

export class Block {
  params: Node[] = [];
  /** The last is a terminator. */
  nodes: Node[] = [];
  /** The registers that arrive in values rather than in the register file: predecessors need not write them back. */
  carried: ReadonlySet<Slot> = new Set();
  /** For an arm of a branch: how likely the branch is to come here, if it has been watched. */
  chance: number | undefined = undefined;

  // What `analyse` finds.
  index = -1;
  predecessors: Block[] = [];
  dominator: Block | undefined = undefined;
  /** The innermost loop that holds this block. */
  loop: Loop | undefined = undefined;

  get terminator(): Node {
    return this.nodes[this.nodes.length - 1];
  }

  get successors(): readonly Block[] {
    return this.terminator.targets;
  }

  get isLoopHeader(): boolean {
    return this.loop?.header === this;
  }
}

/** Interns constants, so that equal ones are one node. */
export class Constants {
  /** A key is all the bits as a `bigint`, or the value of each lane as a `number`. */
  private readonly byType = new Map<Type, Map<bigint | number, Node>>();

  get(type: Type, bits: bigint): Node {
    const known = this.ofType(type);
    let node = known.get(bits);
    if (node === undefined) {
      node = new Node("const", type, []);
      node.value = bits;
      known.set(bits, node);
    }
    return node;
  }

  splat(type: Type, value: number | bigint): Node {
    const known = typeof value === "number" ? this.ofType(type) : undefined;
    let node = known?.get(value);
    if (node === undefined) {
      const lane = BigInt.asUintN(
        type.bits,
        typeof value === "number" && (value | 0) === value ? big(value) : BigInt(value),
      );
      node = this.get(type, replicate(lane, type.laneBytes * 8, type.lanes));
      known?.set(value, node);
    }
    return node;
  }

  private ofType(type: Type): Map<bigint | number, Node> {
    let known = this.byType.get(type);
    if (known === undefined) {
      known = new Map();
      this.byType.set(type, known);
    }
    return known;
  }
}

/** A reducible control-flow graph in SSA form. The first block is the entry, and has no predecessor. */
export class Graph {
  /** Once analysed: every block after its dominator and its forward predecessors, and each loop's blocks together. */
  blocks: Block[] = [];
  readonly constants: Constants = new Constants();

  addBlock(): Block {
    const block = new Block();
    this.blocks.push(block);
    return block;
  }
}
