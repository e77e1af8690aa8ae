import { readFileSync } from "node:fs";
import { crc32 } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Cpu } from "../../../src/index.js";
import {
  CODE,
  call,
  DATA,
  doubleword,
  hot,
  INCREMENTING,
  listing,
  machine,
  TIER_NAMES,
} from "../../support/machine.js";

/** Saved once, by the first release of the format. Every later one must load it. */
const FIXTURE = readFileSync(new URL("saved-v1.bin", import.meta.url));

const integer = (size, value) => Buffer.from(BigUint64Array.of(BigInt(value)).buffer, 0, size);
const name = (text) => Buffer.concat([integer(1, text.length), Buffer.from(text)]);
const mapping = (address, size, offset, permissions) =>
  Buffer.concat([...[address, size, offset].map((value) => integer(8, value)), integer(1, permissions)]);
const page = (offset) => Buffer.concat([integer(8, offset), Buffer.alloc(4096, 1)]);

/** A file made from the manual's description alone. */
function file(changes = {}, version = 1) {
  const sections = Object.entries({ ARCH: [integer(4, 128)], REGS: [], MAPS: [], PAGE: [], ...changes })
    .filter(([, parts]) => parts !== undefined)
    .flatMap(([tag, parts]) => [Buffer.from(tag), integer(4, Buffer.concat(parts).length), ...parts]);
  const length = 20 + Buffer.concat(sections).length;
  return sealed(Buffer.concat([Buffer.from("A64JITSM"), integer(4, version), integer(4, length), ...sections]));
}
const sealed = (bytes) => Buffer.concat([bytes, integer(4, crc32(bytes))]);

test("mappings() lists memory and devices in order, as protect has split them", () => {
  const { memory } = new Cpu();
  memory.map(2 ** 40, 2 ** 44, "");
  memory.mapDevice(0x9000, 0x1000, { read: () => 0 });
  memory.map(0x1000, 0x2000, "wr");
  memory.protect(0x2000, 0x1000, "r-x");
  expect(memory.mappings()).toEqual([
    { address: 0x1000n, size: 0x1000, permissions: "rw", isDevice: false },
    { address: 0x2000n, size: 0x1000, permissions: "rx", isDevice: false },
    { address: 0x9000n, size: 0x1000, permissions: "r", isDevice: true },
    { address: 2n ** 40n, size: 2 ** 44, permissions: "", isDevice: false },
  ]);
});

test("both halves are listed and saved in unsigned order, up to the last page", () => {
  const [cpu, copy] = [new Cpu(), new Cpu()];
  const [upper, last] = [0xffff_0000_0000_0000n, 2n ** 64n - 0x1000n];
  cpu.memory.map(last, 0x1000, "rw");
  cpu.memory.map(0, 0x1000, "r");
  cpu.memory.alias(upper, 0x1000, last, "r");
  copy.load(cpu.save());
  copy.memory.write(last + 0xfffn, Uint8Array.of(7));
  expect(copy.memory.mappings().map(({ address }) => address)).toEqual([0n, upper, last]);
  expect([upper, 0n].map((address) => copy.memory.read(address + 0xfffn, 1)[0])).toEqual([7, 0]);
});

test("the fixture of version 1 loads whole, and goes on between its LDXR and STXR", () => {
  const cpu = new Cpu({ vectorLength: 256 });
  cpu.load(FIXTURE);
  expect([cpu.pc, cpu.sp, cpu.getX(30), cpu.exceptionLevel]).toEqual([0x10004n, 0x22000n, 2n ** 64n - 2n, 1]);
  expect([cpu.nzcv, cpu.fpcr, cpu.fpsr]).toEqual([0xa000_0000, 0xc0_0000, 0x11]);
  expect([cpu.getZ(31), cpu.getP(15), cpu.ffr]).toEqual([2n ** 255n + 5n, 0x8000_0001n, 0xffffn]);
  expect(["TPIDR_EL0", "CPACR_EL1"].map((each) => cpu.getSystemRegister(each))).toEqual([0x1234n, 0x30_0000n]);
  expect(cpu.memory.mappings().map(({ address, size, permissions }) => [address, size, permissions])).toEqual([
    [0x1000n, 0x1000, "r"],
    [CODE, 0x1000, "rx"],
    [DATA, 2 ** 24, "rw"],
    [2n ** 32n, 0x1000, ""],
    [2n ** 40n, 2 ** 44, ""],
  ]);
  expect(doubleword(cpu, 2n ** 32n)).toBe(99n);
  expect(cpu.run().reason).toBe("breakpoint");
  // The store succeeded, and shows through the alias.
  expect([cpu.getX(4), doubleword(cpu, 0x1000)]).toEqual([0n, 42n]);
});

test("save writes what the manual describes", () => {
  const off = Object.fromEntries(Object.keys(new Cpu().features).map((each) => [each, each === "sve"]));
  const cpu = new Cpu({ features: off });
  const MAPS = [mapping(0x1000, 0x2000, 0, 3), mapping(0x5000, 0x1000, 0x1000, 5), mapping(0x8000, 0x1000, -1, 0)];
  const REGS = [name("X3"), integer(2, 8), integer(8, 7)];
  const sections = { ARCH: [integer(4, 128), name("sve")], REGS, MAPS, PAGE: [page(0x1000)] };
  cpu.load(file({ ...sections, note: [name("skipped")] }));
  expect([cpu.getX(3), ...cpu.memory.read(0x1fff, 2), ...cpu.memory.read(0x5000, 1)]).toEqual([7n, 0, 1, 1]);
  expect(Buffer.from(cpu.save())).toEqual(file(sections));
});

describe.each(TIER_NAMES)("in tier %s", (tier) => {
  test("load from a code hook takes effect at once", () => {
    const saved = machine("interpreter", INCREMENTING);
    saved.setX(0, 2);
    saved.setX(1, DATA + 8n);
    const [bytes, cpu] = [saved.save(), hot(tier, INCREMENTING, { x1: DATA })];
    cpu.onCode(CODE, CODE + 4n, () => cpu.getX(0) === 500n && cpu.load(bytes));
    expect(call(cpu, { x0: 2000, x1: DATA }).instructions).toBe(5 * 1502);
    expect([doubleword(cpu, DATA), doubleword(cpu, DATA + 8n)]).toEqual([0n, 2n]);
  });

  test("load replaces hot code, keeps devices and hooks, and can be undone by restore", () => {
    const bytes = machine("interpreter", listing`f9400023  ldr x3, [x1]`).save();
    const cpu = hot(tier, INCREMENTING, { x1: DATA });
    cpu.memory.mapDevice(0x9000, 0x1000, { read: () => 5n });
    call(cpu, { x0: 3, x1: DATA });
    const before = cpu.snapshot();
    const seen = [];
    cpu.onMemory(0x9000, 0xa000, "r", ({ value }) => seen.push(value));
    cpu.load(bytes);
    expect([call(cpu, { x1: 0x9000 }).instructions, seen, doubleword(cpu, DATA)]).toEqual([1, [5n], 0n]);
    cpu.restore(before);
    call(cpu, { x0: 4, x1: DATA });
    expect(doubleword(cpu, DATA)).toBe(7n);
  });
});

test("a loaded memory behaves as the saved one does, whatever was mapped and aliased", () => {
  const apply = ({ memory }, [action, a, b, count]) => {
    const [address, size] = [0x1000 * a, 0x1000 * (count + 1)];
    const actions = [
      () => memory.map(address, size, ["rw", "", "rx"][b % 3]),
      () => memory.alias(address, size, 0x1000 * b, "rw"),
      () => memory.write(address, Uint8Array.of(b + 1)),
      () => memory.protect(address, size, b % 2 ? "r" : ""),
      () => memory.unmap(address, 0x1000),
    ];
    try {
      actions[action]();
    } catch (error) {
      expect(error.message).toMatch(/mapped/);
    }
  };
  const contents = ({ memory }) =>
    memory
      .mappings()
      .map((each) => [each, ...memory.read(each.address, each.size).filter((_, index) => index % 4096 === 0)]);
  const steps = fc.array(fc.tuple(fc.nat(4), fc.nat(11), fc.nat(11), fc.nat(2)), { minLength: 30, maxLength: 60 });
  const [original, copy, empty] = [new Cpu(), new Cpu({ memoryLimit: 14 * 0x1000 }), new Cpu().save()];
  const property = fc.property(steps, steps, (first, then) => {
    original.load(empty);
    for (const step of first) apply(original, step);
    const bytes = original.save();
    copy.load(bytes);
    expect(Buffer.compare(copy.save(), bytes)).toBe(0);
    for (const step of then) for (const cpu of [original, copy]) apply(cpu, step);
    expect(contents(copy)).toEqual(contents(original));
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

const whole = file({ MAPS: [mapping(0x1000, 0x1000, 0, 3)], PAGE: [page(0)] });
const REFUSED = [
  ["text", /bytes must be a typed array/],
  [new Uint8Array(), /not a machine/],
  [Buffer.from("\x7fELF and so on, and so on"), /not a machine/],
  [whole.subarray(0, 10), /truncated/],
  [whole.subarray(0, -1), /truncated/],
  [Buffer.concat([whole, integer(1, 0)]), /bytes long/],
  [Buffer.from(whole).fill(2, 500, 501), /checksum/],
  [file({}, 2), /version 2/],
  [file({ MORE: [] }), /section "MORE"/],
  [file({ PAGE: undefined }), /lacks section PAGE/],
  [FIXTURE, /vectorLength is 256, not 128/],
  [file({ ARCH: [integer(4, 128), name("sha3")] }), /feature "sha3"/],
  [file({ REGS: [name("X31"), integer(2, 8), integer(8, 1)] }), /register "X31"/],
  [file({ REGS: [name("EL"), integer(2, 1), integer(1, 4)] }), /EL is not of 2 bits/],
  [file({ REGS: [name("PC"), integer(2, 8)] }), /REGS ends in the middle/],
  [file({ MAPS: [mapping(0, 2 ** 21, 0, 3)] }), /memory limit of 1048576/],
  [file({ MAPS: [mapping(0x9000_0000, 0x1000, 0, 3)] }), /overlaps a device/],
  [file({ MAPS: [mapping(0, 0x2000, 0, 3), mapping(0x1000, 0x1000, 0, 3)] }), /overlaps another/],
  [file({ MAPS: [mapping(2 ** 48, 0x1000, 0, 3)] }), /outside the address space/],
  [file({ MAPS: [mapping(-0x1000, 0x2000, 0, 3)] }), /outside the address space/],
  [file({ MAPS: [mapping(0, 0x1001, 0, 3)] }), /whole pages/],
  [file({ MAPS: [mapping(0, 0x1000, -1, 3)] }), /permissions/],
  [file({ MAPS: [mapping(0, 0x1000, 2 ** 62, 3)] }), /nothing maps/],
  [file({ MAPS: Array.from({ length: 3000 }, (_, n) => mapping(2 ** 32 * n, 2 ** 20, 0, 3)) }), /2 GiB of aliases/],
  [file({ MAPS: [mapping(0, 0x1000, 0, 3)], PAGE: [page(0x1000)] }), /out of place/],
];

test("load refuses bad input by its cause, and changes nothing", () => {
  const cpu = machine("auto", INCREMENTING, { memoryLimit: 2 ** 20, features: { sha3: false } });
  cpu.memory.mapDevice(0x9000_0000, 0x1000, { read: () => 0 });
  const before = cpu.save();
  for (const [bytes, message] of REFUSED) {
    expect(() => cpu.load(bytes)).toThrow(message);
    expect(Buffer.compare(cpu.save(), before)).toBe(0);
  }
});

test("damage that has a good checksum is loaded or refused, and never half loaded", () => {
  const cpu = new Cpu({ vectorLength: 256, memoryLimit: 2 ** 25 });
  const property = fc.property(fc.nat(FIXTURE.indexOf("PAGE") + 16), fc.nat(255), (index, byte) => {
    const before = cpu.pc;
    try {
      cpu.load(sealed(Buffer.from(FIXTURE.subarray(0, -4)).fill(byte, index, index + 1)));
    } catch (error) {
      expect([error.name, error.message.slice(0, 9), cpu.pc]).toEqual(["RangeError", "bytes are", before]);
    }
  });
  fc.assert(property, { seed: 2, numRuns: 100 });
});
