import { expect, test } from "vitest";
import { FEATURE_NAMES } from "../../../jit/a64/features.js";
import { CONSTANT_REGISTERS } from "../../../jit/a64/identification.js";
import { Cpu } from "../../../src/index.js";
import { capabilitiesOf } from "../../../src/linux/capabilities.js";
import { CODE, DATA, listing, machine } from "../../support/machine.js";

const FREE = 0x90000;
const nothing = () => {};

test("registers take numbers, bigints and typed arrays, and negative values wrap", () => {
  const cpu = new Cpu({ vectorLength: 256 });
  cpu.setX(30, -1);
  cpu.setZ(1, -1n);
  cpu.setZ(2, -1n);
  cpu.setV(2, Uint16Array.of(9, 1, 2).subarray(1));
  cpu.setP(15, Uint8Array.of(1, 2, 3, 4));
  [cpu.nzcv, cpu.fpcr, cpu.fpsr] = [-1, -1, -1];
  expect([cpu.getX(30), cpu.getV(1), cpu.getZ(1)]).toEqual([64n, 128n, 256n].map((bits) => 2n ** bits - 1n));
  expect([cpu.getZ(2), cpu.getP(15)]).toEqual([0x20001n, 0x04030201n]);
  expect([cpu.nzcv, cpu.fpcr, cpu.fpsr]).toEqual([0xf0000000, 0x07c89f07, 0x0800009f]);
});

test("the guest sees the system registers that the host sets, and the timer is the host's clock", () => {
  const cpu = machine(
    "js",
    listing`
    d53bd040  mrs x0, tpidr_el0
    d53bd061  mrs x1, tpidrro_el0
    d53be042  mrs x2, cntvct_el0
    d503415f  msr dit, #1
    d53b42a3  mrs x3, dit
    d503245f  bti c
    d503233f  paciasp
  `,
    { clock: () => 77n },
  );
  cpu.setSystemRegister("TPIDR_EL0", 5n);
  cpu.setSystemRegister("TPIDRRO_EL0", 6n);
  expect(cpu.run().instructions).toBe(7);
  expect([0, 1, 2, 3, 30].map((n) => cpu.getX(n))).toEqual([5n, 6n, 77n, 1n << 24n, 0n]);
});

test("a clock may return a number, and anything else is named", () => {
  const counts = [77, "late"];
  const cpu = machine("auto", listing`d53be040  mrs x0, cntvct_el0`, { clock: () => counts.shift() });
  expect([cpu.step().reason, cpu.getX(0)]).toEqual(["limit", 77n]);
  expect(() => cpu.getSystemRegister("CNTVCT_EL0")).toThrow(/clock returns/);
});

test("the host reads and writes through a tagged pointer, as the guest does", () => {
  const { memory } = machine("auto");
  memory.write((0x2an << 56n) | DATA, Uint8Array.of(7));
  const tagged = (0xffn << 56n) | DATA;
  expect([memory.read(DATA, 1)[0], memory.read(tagged, 1)[0], memory.view(tagged, 1)[0]]).toEqual([7, 7, 7]);
  for (const high of [1n << 48n, 1n << 55n, 1n << 64n]) expect(() => memory.read(high | tagged, 1)).toThrow(RangeError);
});

test("a context holds a thread's registers, and no memory", () => {
  const cpu = machine("auto", [], { vectorLength: 256 });
  const registers = () => [cpu.pc, cpu.getX(3), cpu.getZ(4), cpu.fpcr, cpu.getSystemRegister("TPIDR_EL0")];
  const fill = (value) => {
    [cpu.pc, cpu.fpcr] = [value, value];
    cpu.setX(3, value);
    cpu.setZ(4, BigInt(value) << 200n);
    cpu.setSystemRegister("TPIDR_EL0", value);
    cpu.memory.write(DATA, Uint8Array.of(value));
  };
  fill(4);
  const context = cpu.saveContext();
  fill(1);
  cpu.restoreContext(context);
  expect([registers(), cpu.memory.read(DATA, 1)[0]]).toEqual([[4n, 4n, 4n << 200n, 4, 4n], 1]);
});

test("DC ZVA zeroes the block that DCZID_EL0 announces", () => {
  const cpu = machine("js", listing`d50b7420  dc zva, x0`);
  cpu.memory.write(DATA, new Uint8Array(192).fill(1));
  cpu.setX(0, DATA + 70n);
  cpu.run();
  expect(4n << cpu.getSystemRegister("DCZID_EL0")).toBe(64n);
  expect([...cpu.memory.read(DATA, 192)]).toEqual([1, 0, 1].flatMap((byte) => Array(64).fill(byte)));
});

test("a feature that is off is undefined, or an FPCR bit that reads as zero", () => {
  const cpu = machine("auto", listing`1ee22820  fadd h0, h1, h2`, { features: { fp16: false, afp: false } });
  cpu.fpcr = 0x1080007;
  expect([cpu.run().reason, cpu.fpcr]).toEqual(["undefined", 0x1000000]);
});

test.each(FEATURE_NAMES)("turning %s off shows in an ID register and in HWCAP", (name) => {
  const [all, fewer] = [new Cpu(), new Cpu({ features: { [name]: false } })];
  const identity = (cpu) => Object.keys(CONSTANT_REGISTERS).map((register) => cpu.getSystemRegister(register));
  expect(identity(fewer)).not.toEqual(identity(all));
  // Linux has no capability for FEAT_LOR.
  if (name !== "lor") expect(capabilitiesOf(fewer)).not.toEqual(capabilitiesOf(all));
});

test("pages last as long as an alias of them does, and come back zeroed", () => {
  const { memory } = machine("auto");
  memory.write(DATA + 0x1000n, Uint8Array.of(7));
  memory.alias(FREE, 0x1000, DATA + 0x1000n, "r");
  memory.unmap(DATA, 0x2000);
  memory.map(DATA, 0x2000, "rw");
  expect([memory.read(FREE, 1)[0], memory.read(DATA, 0x2000).includes(7)]).toEqual([7, false]);
  memory.unmap(FREE, 0x1000);
  memory.map(FREE, 0x4000, "rw");
  expect(memory.read(FREE, 0x4000).includes(7)).toBe(false);
});

test.each([
  [RangeError, "tier", () => new Cpu({ tier: "fast" })],
  [RangeError, "tier", () => new Cpu({ tier: "WASM" })],
  [RangeError, "vectorLength", () => new Cpu({ vectorLength: 384 })],
  [RangeError, "fp17", () => new Cpu({ features: { fp17: false } })],
  [RangeError, "teir", () => new Cpu({ teir: "js" })],
  [TypeError, "memory", () => new Cpu({ memory: {} })],
  [RangeError, "n ", (cpu) => cpu.setX(31, 0n)],
  [TypeError, "value", (cpu) => cpu.setX(0, "1")],
  [RangeError, "value", (cpu) => cpu.setX(0, 2 ** 53)],
  [RangeError, "value", (cpu) => cpu.setV(0, new Uint8Array(17).fill(1))],
  [RangeError, "name", (cpu) => cpu.setSystemRegister("MIDR_EL1", 0n)],
  [RangeError, "name", (cpu) => cpu.getSystemRegister("constructor")],
  [RangeError, "exceptionLevel", (cpu) => Object.assign(cpu, { exceptionLevel: 4 })],
  [RangeError, "maxInstructions", (cpu) => cpu.run({ maxInstructions: -1 })],
  [TypeError, "until", (cpu) => cpu.run({ until: "0x10" })],
  [RangeError, "address", (cpu) => cpu.memory.map(FREE + 1, 0x1000, "r")],
  [RangeError, "address", (cpu) => cpu.memory.map(DATA - 0x1000n, 0x2000, "r")],
  [RangeError, "size", (cpu) => cpu.memory.map(FREE, 0, "r")],
  [RangeError, "size", (cpu) => cpu.memory.map(FREE, 2 ** 40, "r")],
  [RangeError, "permissions", (cpu) => cpu.memory.map(FREE, 0x1000, "rq")],
  [RangeError, "address", (cpu) => cpu.memory.unmap(DATA, 0x3000)],
  [RangeError, "address", (cpu) => cpu.memory.write(DATA + 0x1fffn, Uint16Array.of(0xffff))],
  [TypeError, "data", (cpu) => cpu.memory.write(DATA, [1])],
  [RangeError, "source", (cpu) => cpu.memory.alias(FREE, 0x3000, DATA, "r")],
  [RangeError, "address", (cpu) => cpu.memory.view(DATA, 0x2001)],
  [TypeError, "device", (cpu) => cpu.memory.mapDevice(FREE, 0x1000, null)],
  [TypeError, "device.read", (cpu) => cpu.memory.mapDevice(FREE, 0x1000, { read: 1 })],
  [TypeError, "callback", (cpu) => cpu.onCode(0, 4, null)],
  [RangeError, "end", (cpu) => cpu.onCode(8, 4, nothing)],
  [RangeError, "accesses", (cpu) => cpu.onMemory(0, 4, "x", nothing)],
  [TypeError, "context", (cpu) => cpu.restoreContext({})],
  [TypeError, "snapshot", (cpu) => cpu.restore({})],
  [RangeError, "snapshot", (cpu) => cpu.restore(new Cpu().snapshot())],
])("misuse %# names its argument, and changes nothing", (Failure, name, misuse) => {
  const cpu = machine("auto", listing`d503201f  nop`);
  expect(() => misuse(cpu)).toThrow(Failure);
  expect(() => misuse(cpu)).toThrow(name);
  expect([cpu.pc, cpu.getX(0), cpu.getV(0), cpu.exceptionLevel]).toEqual([CODE, 0n, 0n, 0]);
  expect(cpu.memory.read(DATA, 0x2000).some(Boolean)).toBe(false);
  cpu.memory.map(FREE, 0x3000, "r");
  cpu.memory.map(DATA - 0x1000n, 0x1000, "r");
  expect(cpu.run().reason).toBe("breakpoint");
});
