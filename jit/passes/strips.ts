/**
 * Runs an innermost loop in strips of many iterations. The head of a strip checks the budget, looks up each address that
 * moves by a steady stride, and works out how many iterations stay within the budget and within what the page table has
 * vouched for. One count then stands for all of those checks.
 *
 *     head:    check the budget, look up the addresses, and set the count
 *     header:  the iteration, whose accesses are at an offset from those of the head
 *              go to the header until the count runs out, and then to the head
 *
 * A strip ends before any iteration that would fail a check, and the next head then exits with the guest at its top.
 */

import { PAGE_SIZE } from "../../runtime/memory/page-table.js";
import { Builder } from "../ir/builder.js";
import { analyse, dominates, latches } from "../ir/control-flow.js";
import { type Block, type Graph, type Loop, Node } from "../ir/graph.js";
import type { Slot } from "../ir/slots.js";
import { I32, I64, VOID } from "../ir/types.js";
import { startOf } from "./access-groups.js";
import { Induction, type Progression } from "./induction.js";
import { findTemporaries } from "./temporaries.js";

/** With a longer stride, a strip would be too short to pay for its head. */
const MAX_STRIDE = 512;
/** A stride that is known only at run time is likely to be short if it steps over vectors, and long if over scalars. */
const VECTOR_BYTES = 16;
/** A loop that usually ends sooner than this spends more on a head than it saves. */
const MIN_ITERATIONS = 6;
/** Each way back to the header gets a second one, to the head, which writes back the temporaries. */
const MAX_LATCHES = 3;

/** The look-ups that the head of a strip can make, each with how its address moves. */
type Streams = Map<Node, Progression>;

export function runInStrips(graph: Graph): void {
  let isChanged = false;
  for (const { loop, isLoopHeader } of [...graph.blocks]) {
    if (isLoopHeader && loop?.innermost) isChanged = divide(graph, loop) || isChanged;
  }
  if (isChanged) analyse(graph);
}

/** Returns false, and changes nothing, if the loop would not gain. */
function divide(graph: Graph, loop: Loop): boolean {
  const { header } = loop;
  const ends = latches(header);
  const pc = startOf(loop);
  if (pc === undefined || ends.length > MAX_LATCHES || chanceOfLeaving(loop) > 1 / MIN_ITERATIONS) return false;
  const induction = new Induction(loop);
  const streams = findStreams(loop, induction);
  // Promotion starts a header with a `set` of each register that it carries.
  const arrivals = header.nodes.slice(0, header.carried.size);
  const arriving = new Map(arrivals.map(({ slots, args }): [Slot, Node] => [slots[0], args[0]]));
  const check = header.nodes.find(({ op }) => op === "requireBudget") as Node;
  const body = header.nodes.slice(arrivals.length).filter((node) => node !== check);
  const temporaries = findTemporaries(
    body.filter((node) => !streams.has(node)),
    arriving,
  );
  if (streams.size === 0 && temporaries.size === 0) return false;

  const head = new Head(graph, header, induction);
  for (const [slot, value] of arriving) head.set(slot, head.atFirstIteration(value));
  head.node("boundary", VOID, [], pc);
  head.emit(check);
  header.nodes = [...arrivals.filter(({ slots }) => !temporaries.has(slots[0])), ...body];
  header.carried = new Set([...header.carried, ...temporaries]);

  head.keepWithin(head.sub(head.node("budget", I32, []), check.imm), { stride: check.imm });
  /** For each step, how far its addresses have moved since the head. */
  const offsets = new Map<Node, Node>();
  for (const block of loop.blocks) {
    block.nodes = block.nodes.flatMap((node) => {
      const progression = streams.get(node);
      if (progression === undefined) return node;
      node.replacement = head.lookUp(node, progression);
      if (progression.stride === 0) return [];
      const step = head.stepOf(progression);
      if (!offsets.has(step)) offsets.set(step, new Node("param", I32, []));
      node.replacement = new Node("add", I32, [node.replacement, offsets.get(step) as Node]);
      return node.replacement;
    });
  }
  // A count that the loop changes is also what keeps V8 from moving the head's arithmetic into the loop.
  const further = new Node("param", I32, []);
  head.jump(header, [...head.block.params, head.further as Node, ...[...offsets].map(() => head.constant(I32, 0))]);
  header.params.push(further, ...offsets.values());

  for (const { terminator } of header.predecessors) terminator.targets = [head.block];
  for (const end of ends) {
    const toHead = end.nodes.pop() as Node;
    const [onward, over] = [graph.addBlock(), graph.addBlock()];
    const ir = new Builder(graph.constants, end.nodes);
    ir.branch(ir.ne(further, 0), onward, over);
    over.nodes.push(toHead);
    ir.nodes = onward.nodes;
    ir.jump(header, [
      ...toHead.args,
      ir.add(further, -1),
      ...[...offsets].map(([step, offset]) => ir.add(offset, step)),
    ]);
  }
  return true;
}

/** How likely an iteration is to be the last, as far as the loop's branches have been watched. */
function chanceOfLeaving({ header, blocks }: Loop): number {
  const reached = new Map([[header, 1]]);
  let leaving = 0;
  for (const block of [...blocks].sort((a, b) => a.index - b.index)) {
    for (const next of block.successors) {
      const here = reached.get(block) as number;
      if (blocks.has(next)) reached.set(next, (reached.get(next) ?? 0) + here * (next.chance ?? 1));
      else leaving += here * (next.chance ?? 0);
    }
  }
  return leaving;
}

/** A pointer that only some iterations use may well be out of bounds in the others, so its look-up stays where it is. */
function findStreams({ header, blocks }: Loop, induction: Induction): Streams {
  const streams: Streams = new Map();
  const ends = latches(header);
  for (const block of blocks) {
    if (!ends.every((end) => dominates(block, end))) continue;
    for (const node of block.nodes) {
      if (node.op !== "translateRead" && node.op !== "translateWrite") continue;
      const progression = induction.progressionOf(node.args[0]);
      if (progression === undefined || Math.abs(progression.stride) > MAX_STRIDE) continue;
      if (progression.factor === undefined || node.imm >= VECTOR_BYTES) streams.set(node, progression);
    }
  }
  return streams;
}

/** Builds the block that starts a strip. */
class Head extends Builder {
  readonly block: Block;
  private readonly copies = new Map<Node, Node>();
  private readonly widened = new Set<Node>();
  private readonly steps: (Progression & { readonly step: Node })[] = [];
  /** How many iterations may follow the first. */
  further: Node | undefined = undefined;

  constructor(
    graph: Graph,
    { params, carried }: Block,
    private readonly induction: Induction,
  ) {
    super(graph.constants);
    this.block = graph.addBlock();
    this.block.nodes = this.nodes;
    this.block.carried = carried;
    this.block.params = params.map(({ type }) => new Node("param", type, []));
    for (const [index, param] of params.entries()) this.copies.set(param, this.block.params[index]);
  }

  /** The value that a node with a progression is about to have. */
  atFirstIteration(node: Node): Node {
    let copy = this.induction.isInside(node) ? this.copies.get(node) : node;
    if (copy === undefined) {
      const args = node.args.map((arg) => this.atFirstIteration(arg));
      copy = this.node(node.op, node.type, args, node.imm);
      copy.indices = node.indices;
      this.copies.set(node, copy);
    }
    return copy;
  }

  /** Makes a look-up for the first iteration, and ends the strip while it still holds. */
  lookUp({ op, args, imm: size }: Node, progression: Progression): Node {
    const { stride, widened } = progression;
    const address = this.atFirstIteration(args[0]);
    const host = this.node(op, I32, [address], size);
    if (stride > 0) {
      const reach = this.node(op === "translateRead" ? "readableFrom" : "writableFrom", I32, [address]);
      this.keepWithin(this.sub(reach, size), progression);
    } else if (stride < 0) {
      this.keepWithin(this.and(this.cast(I32, address), PAGE_SIZE - 1), progression);
    }
    for (const word of widened) this.keepFromWrapping(word);
    return host;
  }

  /** What each iteration adds to a host offset. */
  stepOf(progression: Progression): Node {
    const { stride, factor } = progression;
    if (factor === undefined) return this.constant(I32, stride);
    let step = this.steps.find((other) => other.stride === stride && other.factor === factor)?.step;
    if (step === undefined) {
      step = this.mul(this.cast(I32, factor), stride);
      this.steps.push({ ...progression, step });
    }
    return step;
  }

  /** Ends the strip before something has moved by more than `room`. Rounding its step up to a power of two saves dividing. */
  keepWithin(room: Node, { stride, factor }: Omit<Progression, "widened">): void {
    if (stride === 0) return;
    let count = this.lshr(room, 32 - Math.clz32(Math.abs(stride) - 1));
    if (factor !== undefined) {
      const less = this.add(factor, -1);
      const shift = this.sub(this.constant(I32, 32), this.op("clz", this.cast(I32, less)));
      count = this.select(this.compare("ult", less, PAGE_SIZE), this.lshr(count, shift), 0);
    }
    this.further = this.further === undefined ? count : this.binary("umin", this.further, count);
  }

  private keepFromWrapping(word: Node): void {
    const { stride } = this.induction.progressionOf(word) as Progression;
    if (this.widened.has(word)) return;
    this.widened.add(word);
    const first = this.atFirstIteration(word);
    const low = this.cast(I32, first);
    const room = this.and(stride > 0 ? this.not(low) : low, 2 ** 31 - 1);
    // A counter may come into the loop with upper bits, which its first step clears.
    this.keepWithin(first.type === I64 ? this.select(this.eq(this.lshr(first, 32), 0), room, 0) : room, { stride });
  }
}
