// Runs in the browser: just enough of Linux for a static kernel to start, allocate and print.
import { Cpu } from "a64jit";

const [HEAP, STACK_TOP, STACK_SIZE] = [0x100_0000, 0x300_0000, 0x10_0000];
const [WRITE, EXIT_GROUP, BRK, MPROTECT, ENOSYS] = [64n, 94n, 214n, 226n, -38];
const [AT_PHDR, AT_PHNUM, AT_PAGESZ, AT_RANDOM] = [3, 5, 6, 25];

declare global {
  /** The seconds that a kernel takes, from before its `Cpu` is made, and what it prints. */
  var runKernel: (base64: string, rounds: string) => { seconds: number; output: string };
}

function load({ memory }: Cpu, file: Uint8Array): { entry: number; auxiliary: number[] } {
  const view = new DataView(file.buffer);
  const field = (offset: number): number => Number(view.getBigUint64(offset, true));
  const headers = Array.from({ length: view.getUint16(56, true) }, (_, index) => field(32) + 56 * index);
  const segments = headers.filter((at) => view.getUint32(at, true) === 1);
  const base = field(segments[0] + 16);
  memory.map(base, STACK_TOP - base, "rwx");
  for (const at of segments) memory.write(field(at + 16), file.subarray(field(at + 8), field(at + 8) + field(at + 32)));
  return { entry: field(24), auxiliary: [AT_PHDR, base + field(32), AT_PHNUM, headers.length, AT_PAGESZ, 4096] };
}

globalThis.runKernel = (base64, rounds) => {
  const file = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  const started = performance.now();
  const cpu = new Cpu({ memoryReserve: STACK_TOP, compileAfter: 1_000_000 });
  const { entry, auxiliary } = load(cpu, file);
  const argument = STACK_TOP - 32;
  cpu.memory.write(argument, new TextEncoder().encode(rounds));
  [cpu.pc, cpu.sp] = [entry, STACK_TOP - 4096];
  const stack = [2, argument, argument, 0, 0, ...auxiliary, AT_RANDOM, argument, 0, 0];
  cpu.memory.write(cpu.sp, BigUint64Array.from(stack, BigInt));

  for (let output = "", end = BigInt(HEAP); ; ) {
    const stop = cpu.run();
    if (stop.reason !== "svc") throw new Error(`the kernel stopped: ${stop.reason}`);
    const [call, first, second, third] = [8, 0, 1, 2].map((n) => cpu.getX(n));
    if (call === EXIT_GROUP) return { seconds: (performance.now() - started) / 1000, output };
    if (call === WRITE) output += new TextDecoder().decode(cpu.memory.read(second, third));
    if (call === BRK && first >= HEAP && first < STACK_TOP - STACK_SIZE) end = first;
    cpu.setX(0, call === WRITE ? third : call === BRK ? end : call === MPROTECT ? 0 : ENOSYS);
  }
};
