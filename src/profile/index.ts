/** The hot-loop profiler, for any `Cpu`. It imports nothing from Node. */

export { type Disassembler, loadDisassembler } from "../disassemble.js";
export type {
  Causes,
  CodeLocation,
  DebugFile,
  DebugInfo,
  Finding,
  FunctionProfile,
  Locate,
  LoopProfile,
  Mix,
  ProfileData,
  ProgramCode,
  SlowInstruction,
  SourceFrame,
  SourceText,
} from "./format.js";
export type { Profile } from "./profile.js";
export { Profiler, type ReportOptions } from "./profiler.js";
