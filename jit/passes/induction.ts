/** Finds the integers of a loop that change by the same amount in each iteration. */

import { latches } from "../ir/control-flow.js";
import type { Loop, Node } from "../ir/graph.js";
import { I32, I64 } from "../ir/types.js";

/** What each iteration adds to a value, modulo its width: `stride`, times `factor` if there is one. */
export interface Progression {
  readonly stride: number;
  /** A doubleword from outside the loop. SVE code steps by the vector length, which it keeps in a register. */
  readonly factor?: Node;
  /** The words that were widened on the way. The stride holds only until bit 31 of one of them changes. */
  readonly widened: readonly Node[];
}

const INVARIANT: Progression = { stride: 0, widened: [] };
/** Below this, a stride is an exact number, and is the same for a word as for a doubleword. */
const MAX_STRIDE = 2 ** 24;

const signedValue = ({ type, value }: Node): number => Number(BigInt.asIntN(type.bits, value));
const isWordOf = (node: Node, wide: Node): boolean => node.op === "cast" && node.type === I32 && node.args[0] === wide;

export class Induction {
  private readonly inside = new Set<Node>();
  private readonly found = new Map<Node, Progression | undefined>();

  constructor(private readonly loop: Loop) {
    for (const { params, nodes } of loop.blocks) for (const node of params.concat(nodes)) this.inside.add(node);
  }

  isInside(node: Node): boolean {
    return this.inside.has(node);
  }

  /** A value that has one is computed from the header's parameters and from values outside, by operations with no effects. */
  progressionOf(node: Node): Progression | undefined {
    if (!this.inside.has(node)) return INVARIANT;
    if (!this.found.has(node)) {
      const progression = node.op === "param" ? this.ofParameter(node) : this.ofOperation(node);
      this.found.set(node, progression && Math.abs(progression.stride) < MAX_STRIDE ? progression : undefined);
    }
    return this.found.get(node);
  }

  private ofParameter(param: Node): Progression | undefined {
    const { header } = this.loop;
    const index = header.params.indexOf(param);
    if (index < 0 || param.type !== I64) return undefined;
    const [next, ...others] = latches(header).map(({ terminator }) => terminator.args[index]);
    if (others.some((other) => other !== next)) return undefined;
    // A counter in a W register is cut to a word, stepped, and filled with zeros again.
    const isWord = next.op === "cast" && next.args[0].type === I32;
    const { op, args } = isWord ? next.args[0] : next;
    const at = op !== "add" ? -1 : isWord ? args.findIndex((arg) => isWordOf(arg, param)) : args.indexOf(param);
    if (at < 0) return undefined;
    const step = args[1 - at];
    if (step.isConstant) return { stride: signedValue(step), widened: isWord ? [param] : [] };
    return isWord || this.inside.has(step) ? undefined : { stride: 1, factor: step, widened: [] };
  }

  private ofOperation(node: Node): Progression | undefined {
    const { op, type, args } = node;
    if (node.operation.effects !== 0) return undefined;
    const operands = args.map((arg) => this.progressionOf(arg));
    if (operands.every((operand) => operand === INVARIANT)) return INVARIANT;
    const [a, b] = operands;
    if (a === undefined || (type !== I32 && type !== I64)) return undefined;
    // The low word of a counter keeps its stride even as it wraps.
    if (isWordOf(node, args[0])) return args[0].op === "param" ? { ...a, widened: [] } : a;
    if ((op === "cast" || op === "zext" || op === "sext") && args[0].type === I32)
      return a.factor === undefined ? { ...a, widened: [...a.widened, args[0]] } : undefined;
    if (b === undefined) return undefined;
    if (op === "add" || op === "sub") return sum(a, scaled(b, op === "add" ? 1 : -1));
    if (!args[1].isConstant) return undefined;
    if (op === "mul") return scaled(a, signedValue(args[1]));
    return op === "shl" && args[1].value < 32n ? scaled(a, 2 ** Number(args[1].value)) : undefined;
  }
}

function scaled(progression: Progression, scale: number): Progression {
  return { ...progression, stride: progression.stride * scale };
}

function sum(a: Progression, b: Progression): Progression | undefined {
  if (a.stride !== 0 && b.stride !== 0 && a.factor !== b.factor) return undefined;
  const { factor } = a.stride === 0 ? b : a;
  return { stride: a.stride + b.stride, factor, widened: [...a.widened, ...b.widened] };
}
