/**
 * Gives an SVE loop a version in which its predicates are all true, so that nothing in it merges or masks. They are
 * checked once, on the way in. A WHILE that makes fewer lanes active goes over to the general version, which runs
 * to the end of the iteration and leaves.
 */

import { replicate } from "../../runtime/bits.js";
import { FFR } from "../../runtime/registers.js";
import { lift } from "../a64/decode.js";
import type { Architecture } from "../a64/features.js";
import type { Builder } from "../ir/builder.js";
import { Constants, type Node } from "../ir/graph.js";
import { whileOf } from "../ir/ops/predicate.js";
import { predicateSlot, type Slot } from "../ir/slots.js";
import { resolveOperands } from "../passes/rewrite.js";
import { type Assumptions, copyOfPlan, type Edge, type Piece, reachable } from "./plan.js";

/** For each size of element, a granule of a predicate that is all true. */
const ALL_TRUE = [16, 8, 4, 2].map((lanes) => replicate(1n, 16 / lanes, lanes));

function findWhile(nodes: readonly Node[]): Node | undefined {
  return nodes.find(({ op }) => op === "whileCount");
}

/** Whether an instruction stores a register as it is, so that knowing its value would save nothing. */
const isSpill = (nodes: readonly Node[]): boolean =>
  nodes.some(({ op, args }) => op === "store" && args[1].op === "get");

/**
 * The predicates that keep one all-true value through the loop, so long as each WHILE makes every lane active.
 *
 * @param current what a granule holds now, which is the guess for a predicate that the loop only reads
 */
function chooseAssumptions(
  granules: number,
  code: readonly (readonly Node[])[],
  current: (slot: Slot) => bigint,
): Map<Slot, bigint> {
  const assumptions = new Map<Slot, bigint>();
  for (let n = 0; n <= FFR; n++) {
    const first = predicateSlot(n, 0);
    const uses = (op: string) => (nodes: readonly Node[]) =>
      nodes.some((node) => node.op === op && node.slots[0] === first);
    if (!code.some((nodes) => uses("get")(nodes) && !isSpill(nodes))) continue;
    const written = code.filter(uses("set")).map((nodes) => {
      const count = findWhile(nodes);
      const lanes = count && whileOf(count.imm).lanes / granules;
      return lanes && replicate(1n, 16 / lanes, lanes);
    });
    const slots = Array.from({ length: granules }, (_, granule) => predicateSlot(n, granule));
    const [value, ...others] = written.length > 0 ? written : slots.map(current);
    if (!value || !ALL_TRUE.includes(value) || others.some((other) => other !== value)) continue;
    for (const slot of slots) assumptions.set(slot, value);
  }
  return assumptions;
}

/** Makes each WHILE the first instruction of a piece. */
function splitBefore(root: Piece, isWhile: (word: number) => boolean): void {
  const pending = reachable(root);
  for (const piece of pending) {
    const at = piece.words.findIndex((word, index) => index > 0 && isWhile(word));
    if (at < 0) continue;
    const rest = { ...piece, pc: piece.pc + 4 * at, words: piece.words.slice(at) };
    Object.assign(piece, { words: piece.words.slice(0, at), edges: [{ pc: rest.pc, target: rest }] });
    pending.push(rest);
  }
}

function check(what: Assumptions | number, holds: Piece, fails: Piece): Piece {
  const edges = [holds, fails].map((target) => ({ pc: target.pc, target }));
  return { pc: holds.pc, words: [], edges, open: false, check: what };
}

/** Returns the root of a new plan, or the old one if it starts no loop that would gain. */
export function addAllTrueVersion(architecture: Architecture, given: Piece, current: (slot: Slot) => bigint): Piece {
  if (!reachable(given).some(({ edges }) => edges.some(({ target }) => target === given))) return given;
  const constants = new Constants();
  const code = new Map(
    reachable(given).flatMap(({ words }) =>
      words.map((word) => [word, lift(architecture, word, constants).nodes] as const),
    ),
  );
  const assumptions = chooseAssumptions(architecture.granules, [...code.values()], current);
  if (assumptions.size === 0) return given;
  const root = copyOfPlan(given);
  const isWhile = (word: number): boolean => findWhile(code.get(word) as Node[]) !== undefined;
  splitBefore(root, isWhile);

  const pieces = reachable(root);
  const fast = new Map(pieces.map((piece) => [piece, { ...piece, assumptions }]));
  const entrances = new Map<Piece | undefined, Piece>();
  for (const [piece, copy] of fast)
    entrances.set(piece, isWhile(piece.words[0]) ? check(piece.words[0], copy, piece) : copy);
  for (const [piece, copy] of fast) {
    copy.edges = piece.edges.map((edge): Edge => ({ ...edge, target: entrances.get(edge.target) }));
    for (const edge of piece.edges) if (edge.target === root) edge.target = undefined;
  }
  return check(assumptions, entrances.get(root) as Piece, root);
}

export function allHold(ir: Builder, assumptions: Assumptions): Node {
  const differences = [...assumptions].map(([slot, value]) => ir.xor(ir.get(slot), value));
  return ir.eq(
    differences.reduce((a, b) => ir.or(a, b)),
    0,
  );
}

/** What must hold for a WHILE, given as its nodes, to have at least a whole vector to go. */
export function conditionsForFull(ir: Builder, nodes: readonly Node[]): Node[] {
  const count = findWhile(nodes) as Node;
  const { lanes, signed } = whileOf(count.imm);
  const [first, limit] = count.args;
  ir.nodes.push(...nodes.slice(0, nodes.indexOf(count)));
  return [
    ir.compare(signed ? "slt" : "ult", first, limit),
    ir.compare("ult", ir.constant(first.type, lanes - 1), ir.sub(limit, first)),
  ];
}

/** The nodes of an instruction in the all-true version. An assumed predicate is written only with what it holds. */
export function assume(ir: Builder, nodes: readonly Node[], assumptions: Assumptions): Node[] {
  return nodes.filter((node) => {
    const assumed = assumptions.get(node.slots[0]);
    if (node.op === "whileCount") node.replacement = ir.constant(node.type, whileOf(node.imm).lanes);
    else if (node.op === "get" && assumed !== undefined) node.replacement = ir.constant(node.type, assumed);
    resolveOperands(node);
    return assumed === undefined && node.replacement === undefined;
  });
}
