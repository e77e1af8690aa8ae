import { expect } from "vitest";
import { AT, Errno, O, Poll, S, Signal } from "../../../src/linux/abi.js";
import { CALL_NAMES } from "../../../src/linux/calls/names.js";
import { Prot } from "../../../src/linux/memory/area.js";
import { SA, SI } from "../../../src/linux/signals/signals.js";
import { execute } from "../../support/command.js";
import { testWith } from "../../support/environment.js";

const HEADERS = "asm/errno asm/unistd asm/signal asm/siginfo asm/mman asm/poll linux/fcntl linux/stat".split(" ");
/** The kernel's O_TMPFILE includes O_DIRECTORY. */
const { TMPFILE, ...OPEN_FLAGS } = O;
const CALLS = Object.fromEntries(CALL_NAMES.flatMap((name, number) => (name ? [[name, number]] : [])));

for (const [prefix, constants] of [
  ["", Errno],
  ["SIG", Signal],
  ["O_", OPEN_FLAGS],
  ["__O_", { TMPFILE }],
  ["AT_", AT],
  ["S_", S],
  ["POLL", Poll],
  ["PROT_", Prot],
  ["SA_", SA],
  ["SI_", SI],
  ["__NR_", CALLS],
]) {
  testWith("gcc")(`${prefix}${Object.keys(constants)[0]} and its like are as in the kernel's headers`, () => {
    const input = [
      ...HEADERS.map((header) => `#include <${header}.h>`),
      ...Object.entries(constants).map(([name, value]) => `_Static_assert(${prefix}${name} == ${value}, "");`),
    ].join("\n");
    const { stderr, status } = execute("aarch64-linux-gnu-gcc", ["-fsyntax-only", "-xc", "-"], { input });
    expect({ stderr, status }).toEqual({ stderr: "", status: 0 });
  });
}
