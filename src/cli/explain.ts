/** `a64jit explain`: what each stage of the translator makes of some words. */

import {
  ALL_KEYS,
  type Architecture,
  Bank,
  describeWord,
  fpcrMask,
  modeOf,
  resolveFeatures,
} from "../../jit/architecture.js";
import { type Listing, list, NO_SLOW_PATHS, regionsOf } from "../../jit/engine.js";
import { hex } from "../../runtime/bits.js";
import { IXC } from "../../runtime/float/environment.js";
import { Offset } from "../../runtime/registers.js";
import { wordText } from "../disassemble.js";
import { STREAMING_VECTOR_LENGTH } from "../options.js";
import { requireDisassembler } from "./disassembler.js";
import { CommandError, print } from "./output.js";
import { parseWords } from "./words.js";

interface ExplainFlags {
  fpcr: number;
  vectorLength: number;
  streamingVectorLength?: number;
  signPointers?: boolean;
}

const ORIGIN = 0x1000;
const MAX_WORDS = 1024;
/** The weight that can be translated and printed in about a second. With long vectors, the same weight takes longer. */
const totalWeight = ({ granules }: Architecture): number => 24_000 / Math.sqrt(granules);
/** An SVE loop is shown as it is compiled when every predicate that it only reads is all true. */
const ALL_TRUE = new Uint16Array((Offset.P_END - Offset.P) / 2).fill(0xffff);

function stages({ ir, optimised, javascript, wasm }: Listing, pc: number, fpcr: number): string[] {
  const where = pc === ORIGIN ? "" : ` from ${hex(pc)}`;
  return [
    `IR${where}:\n${ir}`,
    `Optimised IR${where}, for FPCR = ${hex(fpcr)}:\n${optimised}`,
    `JavaScript${where}, once FPSR.IXC is set:\n${javascript}`,
    `WebAssembly${where}, once FPSR.IXC is set:\n${wasm ?? "  none: this code stays in JavaScript"}`,
  ];
}

/** Words are shown in streaming mode if one of them needs it, or if its vector length is given. */
function architectureFor(
  words: readonly number[],
  { vectorLength, streamingVectorLength, signPointers }: ExplainFlags,
): Architecture {
  const streamingGranules = (streamingVectorLength ?? STREAMING_VECTOR_LENGTH) / 128;
  const enabledKeys = signPointers ? ALL_KEYS : 0;
  const plain = { features: resolveFeatures(), granules: vectorLength / 128, streamingGranules, enabledKeys };
  const isStreaming =
    streamingVectorLength !== undefined || words.some((word) => describeWord(plain, word).banks & Bank.Streaming);
  return isStreaming ? { ...plain, granules: streamingGranules, isRestricted: true } : plain;
}

function noteOn(
  { isUndefined, isUncompilable, banks }: ReturnType<typeof describeWord>,
  isStreaming?: boolean,
): string {
  if (isUndefined) return "  ; undefined";
  if (isStreaming && banks & Bank.NonStreaming) return "  ; illegal in streaming mode, without FEAT_SME_FA64";
  return isUncompilable ? "  ; left to the interpreter" : "";
}

export async function explain(texts: string[], flags: ExplainFlags): Promise<void> {
  const words = parseWords(texts);
  if (words.length === 0) throw new CommandError("explain needs at least one instruction word");
  if (words.length > MAX_WORDS) throw new CommandError(`explain takes at most ${MAX_WORDS} words, not ${words.length}`);
  const architecture = architectureFor(words, flags);
  const instructions = words.map((word) => describeWord(architecture, word));
  const disassemble = await requireDisassembler();
  const lines = instructions.map((instruction, index) => {
    const { word } = instruction;
    const pc = ORIGIN + 4 * index;
    const note = noteOn(instruction, architecture.isRestricted);
    return `  ${hex(pc)}  ${wordText(word)}  ${disassemble(word, pc)}${note}`;
  });

  const sections = [`Disassembly:\n${lines.join("\n")}`];
  const fpcr = flags.fpcr & fpcrMask(architecture.features);
  let shown = 0;
  for (const { root, weight } of regionsOf(
    architecture,
    words.map((word, index) => [ORIGIN + 4 * index, word]),
  )) {
    if (shown >= totalWeight(architecture)) {
      sections.push(`That is as much code as is shown at once. Explain the words from ${hex(root.pc)} by themselves.`);
      break;
    }
    shown += weight;
    const plan = { root, mode: modeOf(fpcr, IXC, 0), inlinedSlowPaths: NO_SLOW_PATHS, predicates: ALL_TRUE };
    sections.push(...stages(list(architecture, plan), root.pc, fpcr));
  }
  if (sections.length === 1) sections.push("No IR and no JavaScript: compiled code holds none of these words.");
  print(`${sections.join("\n\n")}\n`);
}
