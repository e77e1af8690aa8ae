import { type Disassembler, loadDisassembler } from "../disassemble.js";

let loading: Promise<Disassembler> | undefined;

/** Only a pattern or a report needs it, and the campaigns of a process share it. */
export function disassembler(): Promise<Disassembler> {
  loading ??= loadDisassembler();
  return loading;
}
