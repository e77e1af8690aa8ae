/** The profile as data, which is what `a64jit profile --json` writes. A field is never removed from a version. */

export const FORMAT_VERSION = 1;

/** What is known of an address. `a64jit/linux` gives this for the programs that it runs. */
export interface CodeLocation {
  readonly symbol?: string;
  readonly symbolOffset?: bigint | number;
  readonly file?: string;
  /** The address as the file has it. */
  readonly offset?: bigint | number;
}

export type Locate = (address: bigint) => CodeLocation | undefined;

/** A program that some cores run. `a64jit/linux` gives one with each `Cpu`. */
export interface ProgramCode {
  readonly path: string;
  readonly locate: Locate;
}

/** A line of a function. */
export interface SourceFrame {
  /** Demangled. */
  readonly function: string;
  readonly file?: string;
  readonly line?: number;
}

export interface SourceText {
  readonly lines: readonly string[];
  /** Whether it has been changed since the program was built, as far as the times of the two files tell. */
  readonly isNewer: boolean;
}

/** What is known of one file of code. Its addresses are the `offset`s of locations. */
export interface DebugFile {
  /** A symbol that has been stripped from the file itself. */
  symbolAt(offset: number): { readonly name: string; readonly start: number } | undefined;
  /** The line of an instruction, and then that of each call at which its function was inlined. */
  framesAt(offset: number): SourceFrame[];
  readSource(path: string): SourceText | undefined;
}

/** `readDebugInfo` in `a64jit/profile/debug` makes one. */
export interface DebugInfo {
  demangle(symbol: string): string;
  /** @param word the int32 that ran at `offset`, by which the right file can be told from others of its name */
  open(file: string, offset: number, word: number): DebugFile | undefined;
}

/** Something about a loop that is worth a tuner's look. */
export interface Finding {
  readonly kind: "scalar floating point" | "short trip count" | "denormals";
  /** A sentence or two for people, which may be worded otherwise in another release. */
  readonly text: string;
}

/** Retired instructions, by kind. */
export interface Mix {
  vectorFp: number;
  scalarFp: number;
  integerSimd: number;
  memory: number;
  other: number;
}

/** Counts by cause, such as "denormal", "NaN", "FPCR write" or "device or hook". */
export type Causes = Record<string, number>;

export interface LoopProfile {
  /** The symbol that holds the header; or where there is none, `file+0xoffset`, or else the address. */
  readonly symbol: string;
  /** The function that the loop is written in, which may have been inlined, demangled; or else `symbol`, demangled. */
  readonly name: string;
  /** The loop's own line, and then each call at which its function was inlined. */
  readonly source?: readonly SourceFrame[];
  /** The path of the program that ran it, if it was attached with one. So it is below. */
  readonly program?: string;
  /** The header's distance from the symbol. This and all addresses are in hex, after 0x. */
  readonly symbolOffset?: string;
  readonly file?: string;
  /** The header's address as the file has it. */
  readonly offset?: string;
  /** The first address in the loop, and the one after its last instruction. Parts in other functions are left out. */
  readonly start: string;
  readonly end: string;
  readonly header: string;
  /** The index of the loop around this one, in the same function; or null. */
  readonly parent: number | null;
  /** 1 for a loop that has no parent. */
  readonly depth: number;
  /** Whether it was entered at more than one place. */
  readonly irreducible: boolean;
  readonly entries: number;
  /** How often the header ran. */
  readonly iterations: number;
  readonly meanTripCount: number;
  /** Those of inner loops and of callees are left out. */
  readonly instructions: number;
  readonly instructionsWithInnerLoops: number;
  /** With inner loops, and with all that they and the loop call. */
  readonly instructionsWithCallees: number;
  /** `instructions` as a fraction of the whole run's. */
  readonly share: number;
  readonly mix: Mix;
  /** The highest tier that the header was compiled for. */
  readonly tier: "interpreter" | "js" | "wasm";
  readonly compilations: number;
  readonly compileMilliseconds: number;
  /** How often an instruction was left to the interpreter. */
  readonly sideExits: Causes;
  /** How often compiled code called a helper for one lane. */
  readonly slowPaths: Causes;
  readonly findings: readonly Finding[];
}

export interface FunctionProfile {
  readonly symbol: string;
  /** `symbol`, demangled. */
  readonly name: string;
  readonly file?: string;
  readonly program?: string;
  /** With tail calls, and with the times that the host has started it. */
  readonly calls: number;
  /** Those of callees are left out. */
  readonly instructions: number;
  readonly instructionsWithCallees: number;
  /** The part of `instructions` that is in no loop of the function. */
  readonly instructionsOutsideLoops: number;
}

/** An instruction that has had side exits or slow paths. */
export interface SlowInstruction {
  readonly address: string;
  /** Such as `main+0x1c`. */
  readonly place: string;
  readonly program?: string;
  /** The index of the loop that it is counted for, or null. */
  readonly loop: number | null;
  readonly sideExits: Causes;
  readonly slowPaths: Causes;
}

/** Each list has its costliest member first. */
export interface ProfileData {
  readonly version: typeof FORMAT_VERSION;
  readonly program?: string;
  readonly instructions: number;
  readonly loops: readonly LoopProfile[];
  readonly functions: readonly FunctionProfile[];
  readonly slowInstructions: readonly SlowInstruction[];
}
