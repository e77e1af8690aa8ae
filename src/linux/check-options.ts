/** Checks on what an embedder passes in. The `Cpu` checks its own options. */

import { fstatSync } from "node:fs";
import { checkKeys, describe, oneOf, toFunction } from "../arguments.js";
import { unlessFailed } from "./abi.js";
import type { ProgramOptions, Stream } from "./options.js";

const KEYS = [
  ...[
    "args",
    "env",
    "cwd",
    "stdin",
    "stdout",
    "stderr",
    "sysroot",
    "directories",
    "strace",
    "onCpu",
    "onCpuEnd",
    "onContext",
  ],
  ...["tier", "vectorLength", "features", "memoryLimit", "memoryReserve", "codeCacheLimit", "compileAfter", "clock"],
  ...["backgroundTranslation", "signPointers", "translations", "streamingVectorLength", "inherit", "onLingering"],
];

function checkString(name: string, value: unknown, mayBeBytes: boolean = false): void {
  const isBytes = mayBeBytes && value instanceof Uint8Array;
  if (!isBytes && typeof value !== "string")
    throw new TypeError(`${name} must be a string${mayBeBytes ? " or a Uint8Array" : ""}, not ${describe(value)}`);
  if (isBytes ? value.includes(0) : (value as string).includes("\0"))
    throw new RangeError(`${name} must not contain a zero byte`);
}

function checkStrings(name: string, values: unknown, mayBeBytes: boolean = false): void {
  if (!Array.isArray(values)) throw new TypeError(`${name} must be an array, not ${describe(values)}`);
  for (const [index, value] of values.entries()) checkString(`${name}[${index}]`, value, mayBeBytes);
}

function checkStream(name: string, stream: Stream | undefined, method: "read" | "write"): void {
  if (stream === undefined) return;
  if (typeof stream?.[method] !== "function")
    throw new TypeError(`${name} must have a ${method} method, and ${describe(stream)} has none`);
  oneOf(`${name}.isTerminal`, stream.isTerminal ?? false, [true, false]);
}

function checkDescriptors(numbers: unknown): void {
  if (!Array.isArray(numbers)) throw new TypeError(`inherit must be an array, not ${describe(numbers)}`);
  for (const [index, number] of numbers.entries()) {
    const isOpen = Number.isInteger(number) && number > 2 && unlessFailed(() => fstatSync(number)) !== undefined;
    if (!isOpen) throw new RangeError(`inherit[${index}] must be an open descriptor above 2, not ${describe(number)}`);
  }
}

export function checkOptions(program: unknown, options: ProgramOptions): void {
  // A file's bytes may well hold zeros.
  if (!(program instanceof Uint8Array)) checkString("program", program, true);
  checkKeys("options", options, KEYS);
  const { args = [], directories = [], env = {} } = options;
  checkStrings("args", args, true);
  checkStrings("directories", directories);
  if (typeof env !== "object" || env === null) throw new TypeError(`env must be an object, not ${describe(env)}`);
  for (const [name, value] of Object.entries(env)) if (value !== undefined) checkString(`env.${name}`, value, true);
  for (const name of ["cwd", "sysroot"] as const) if (options[name] !== undefined) checkString(name, options[name]);
  for (const name of ["strace", "onCpu", "onCpuEnd", "onContext", "onLingering"] as const)
    if (options[name] !== undefined) toFunction(name, options[name]);
  checkDescriptors(options.inherit ?? []);
  if (oneOf("signPointers", options.signPointers ?? false, [true, false]) && options.features?.pauth === false)
    throw new RangeError("signPointers needs the feature pauth, which is off");
  checkStream("stdin", options.stdin, "read");
  checkStream("stdout", options.stdout, "write");
  checkStream("stderr", options.stderr, "write");
}
