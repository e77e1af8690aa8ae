/** GDB's remote protocol, for any `Cpu` and over any byte stream. It is built on the public `Cpu` alone. */

export { type GdbOutcome, type GdbStream, type ServeOptions, serveGdb } from "./serve.js";
export { GdbSignal } from "./signals.js";
export { GdbStub } from "./stub.js";
export { cpuTarget, type GdbFile, type GdbProcess, type GdbTarget, type GdbThread } from "./target.js";
