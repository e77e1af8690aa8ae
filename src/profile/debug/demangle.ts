/** C++ and Rust names, by the Firefox Profiler's demangler. Without WebAssembly, names stay as they are. */

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
// @ts-expect-error The package has types only for its main file, which needs a bundler that can import WebAssembly.
import * as glue from "gecko-profiler-demangle/index_bg.js";

const MANGLED = /^_[ZR]/;
const MEMORY_SECTION = 5;
/** A short name can stand for a vast one, so the demangler gets 64 pages, which is 4 MiB, and then fails. */
const MAX_PAGES = 64;
const LONGEST_NAME = 4096;

/** The module with a maximum on its one memory. Its least size is under 128 pages, and so is one byte. */
function withBoundedMemory(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  let at = 8;
  while (bytes[at] !== MEMORY_SECTION && at < bytes.length) {
    let size = 0;
    for (let shift = 0; shift === 0 || bytes[at] > 127; shift += 7) size |= (bytes[++at] & 127) << shift;
    at += 1 + size;
  }
  const section = Uint8Array.of(MEMORY_SECTION, 4, 1, 1, bytes[at + 4], MAX_PAGES);
  return Buffer.concat([bytes.subarray(0, at), section, bytes.subarray(at + 2 + bytes[at + 1])]);
}

let module: WebAssembly.Module | undefined;
/** That of the instance which the glue calls. It is null on a host that has refused to make one. */
let memory: WebAssembly.Memory | null | undefined;

function start(): WebAssembly.Memory | null {
  try {
    const path = createRequire(import.meta.url).resolve("gecko-profiler-demangle/index_bg.wasm");
    module ??= new WebAssembly.Module(withBoundedMemory(readFileSync(path)));
    const { exports } = new WebAssembly.Instance(module, { "./index_bg.js": glue });
    glue.__wbg_set_wasm(exports);
    (exports.__wbindgen_start as () => void)();
    return exports.memory as WebAssembly.Memory;
  } catch {
    return null;
  }
}

export function demangle(name: string): string {
  if (!MANGLED.test(name)) return name;
  if (memory === undefined) memory = start();
  if (memory === null) return name;
  try {
    const text: string = glue.demangle_any(name);
    // A name that is not mangled after all comes back without its underscore.
    if (text === name.slice(1)) return name;
    return text.length > LONGEST_NAME ? `${text.slice(0, LONGEST_NAME)}...` : text;
  } catch {
    // An instance that has failed is of no more use. The glue keeps a view of its memory until growth detaches that.
    memory.grow(0);
    memory = undefined;
    return name;
  }
}
