/** `a64jit explain`: what each stage of the translator makes of some words. */

import { fpcrMask } from "../../jit/a64/base/system.js";
import { type Architecture, resolveFeatures } from "../../jit/a64/features.js";
import { InstructionSet } from "../../jit/interpreter/instruction.js";
import { list } from "../../jit/listing.js";
import { modeOf } from "../../jit/mode.js";
import { addAllTrueVersion } from "../../jit/regions/all-true.js";
import { type Piece, planWords, reachable } from "../../jit/regions/plan.js";
import { hex } from "../../runtime/bits.js";
import { IXC } from "../../runtime/float/environment.js";
import { wordText } from "../disassemble.js";
import { requireDisassembler } from "./disassembler.js";
import { CommandError, print } from "./output.js";
import { parseWords } from "./words.js";

const ORIGIN = 0x1000;
const MAX_WORDS = 1024;
/**
 * The stages recurse on chains of values and on the code that a branch nests, so regions are kept about as small as a
 * running guest's. Weight is the translator's measure of how much code an instruction becomes.
 */
const REGION = { words: 256, branches: 16, weight: 1600 };
/** What can be translated and printed in about a second. With long vectors, the same weight takes longer. */
const totalWeight = ({ granules }: Architecture): number => 24_000 / Math.sqrt(granules);

/** Cuts the code into stretches that each fit in a region, by making exits of the edges between them. */
function cutIntoRegions(pieces: Map<number, Piece>, weigh: (piece: Piece) => number): void {
  const stretches = new Map<Piece | undefined, object>();
  let room = { ...REGION };
  for (const piece of pieces.values()) {
    if (Object.values(room).some((left) => left <= 0)) room = { ...REGION };
    stretches.set(piece, room);
    room.words--;
    room.weight -= weigh(piece);
    if (piece.edges.length > 1) room.branches--;
  }
  for (const piece of pieces.values())
    for (const edge of piece.edges) if (stretches.get(edge.target) !== stretches.get(piece)) edge.target = undefined;
}

function stages(architecture: Architecture, root: Piece, fpcr: number): string[] {
  const { ir, optimised, javascript, wasm } = list(
    architecture,
    addAllTrueVersion(architecture, root, () => 0xffffn),
    modeOf(fpcr, IXC, 0),
  );
  const where = root.pc === ORIGIN ? "" : ` from ${hex(root.pc)}`;
  return [
    `IR${where}:\n${ir}`,
    `Optimised IR${where}, for FPCR = ${hex(fpcr)}:\n${optimised}`,
    `JavaScript${where}, once FPSR.IXC is set:\n${javascript}`,
    `WebAssembly${where}, once FPSR.IXC is set:\n${wasm ?? "  none: this code stays in JavaScript"}`,
  ];
}

export async function explain(texts: string[], flags: { fpcr: number; vectorLength: number }): Promise<void> {
  const words = parseWords(texts);
  if (words.length === 0) throw new CommandError("explain needs at least one instruction word");
  if (words.length > MAX_WORDS) throw new CommandError(`explain takes at most ${MAX_WORDS} words, not ${words.length}`);
  const architecture = { features: resolveFeatures(), granules: flags.vectorLength / 128 };
  const instructions = words.map((word) => InstructionSet.of(architecture).get(word));
  const disassemble = await requireDisassembler();
  const lines = instructions.map(({ word, flow, interpreted }, index) => {
    const pc = ORIGIN + 4 * index;
    const note = flow.kind === "undefined" ? "  ; undefined" : interpreted ? "  ; left to the interpreter" : "";
    return `  ${hex(pc)}  ${wordText(word)}  ${disassemble(word, pc)}${note}`;
  });

  const sections = [`Disassembly:\n${lines.join("\n")}`];
  const pieces = planWords(ORIGIN, instructions);
  const weigh = ({ pc }: Piece): number => instructions[(pc - ORIGIN) / 4].weight;
  cutIntoRegions(pieces, weigh);
  let weight = 0;
  for (const root of pieces.values()) {
    if (weight >= totalWeight(architecture)) {
      sections.push(`That is as much code as is shown at once. Explain the words from ${hex(root.pc)} by themselves.`);
      break;
    }
    for (const piece of reachable(root)) {
      pieces.delete(piece.pc);
      weight += weigh(piece);
    }
    sections.push(...stages(architecture, root, flags.fpcr & fpcrMask(architecture.features)));
  }
  if (sections.length === 1) sections.push("No IR and no JavaScript: compiled code holds none of these words.");
  print(`${sections.join("\n\n")}\n`);
}
