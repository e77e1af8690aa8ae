import fc from "fast-check";
import { expect, test } from "vitest";
import { Gic } from "../../../src/virt/devices/gic/gic.js";
import { Pl011 } from "../../../src/virt/devices/pl011.js";
import { Pl031 } from "../../../src/virt/devices/pl031.js";

// board.test.ts compares the devices with QEMU's. These are the cases that it cannot show.

const write = (device, offset, value, size = 4) => device.write(offset, size, BigInt(value));

function openGic(count) {
  const cores = Array.from({ length: count }, () => ({ irq: false, fiq: false }));
  const gic = new Gic(cores);
  write(gic.distributor, 0, 3);
  for (const core of cores.keys()) {
    gic.select(core);
    write(gic.cpuInterface, 0, 3);
    write(gic.cpuInterface, 4, 0xff);
  }
  return { gic, cores, irqs: () => cores.map(({ irq }) => Number(irq)).join("") };
}

test("a shared interrupt goes to its targets, and only the first to acknowledge it gets it", () => {
  const { gic, irqs } = openGic(4);
  write(gic.distributor, 0x104, 1 << 8);
  gic.line(40)(true);
  expect(irqs()).toBe("0000");
  write(gic.distributor, 0x828, 0xf6, 1);
  expect([irqs(), gic.distributor.read(0x828, 1)]).toEqual(["0110", 6]);
  gic.select(2);
  expect([gic.cpuInterface.read(0xc, 4), irqs()]).toEqual([40, "0000"]);
  gic.select(1);
  expect(gic.cpuInterface.read(0xc, 4)).toBe(1023);
});

test("an edge stays pending after its line falls, and a level does not", () => {
  const { gic, irqs } = openGic(1);
  write(gic.distributor, 0x104, 3);
  write(gic.distributor, 0xc08, 2 << 2);
  for (const [id, afterwards] of [
    [32, "0"],
    [33, "1"],
  ]) {
    gic.line(id)(true);
    expect(irqs()).toBe("1");
    gic.line(id)(false);
    expect(irqs()).toBe(afterwards);
  }
});

test("the aliased registers serve group 1 alone", () => {
  const { gic, irqs } = openGic(1);
  const read = (offset) => gic.cpuInterface.read(offset, 4);
  write(gic.distributor, 0xf00, (2 << 24) | 5);
  expect([read(0x18), read(0x28), read(0x20)]).toEqual([5, 1023, 1023]);
  write(gic.distributor, 0x80, 1 << 5);
  expect([read(0xc), read(0x28), read(0x20), irqs(), read(0x14)]).toEqual([1022, 5, 5, "0", 0]);
  write(gic.cpuInterface, 0x24, 5);
  expect([read(0x14), gic.distributor.read(0x300, 4)]).toEqual([0xff, 0]);
});

test("an access reaches exactly the bytes that it covers", () => {
  const { distributor } = new Gic([{}]);
  const access = fc.tuple(fc.nat(47), fc.constantFrom(1, 2, 4, 8, 16), fc.uint8Array({ minLength: 16, maxLength: 16 }));
  const model = new Uint8Array(64);
  const numberIn = (bytes) => bytes.reduceRight((high, byte) => (high << 8n) | BigInt(byte), 0n);
  const property = fc.property(access, access, ([offset, size, bytes], [other, otherSize]) => {
    model.set(bytes.subarray(0, size), offset);
    distributor.write(0x400 + offset, size, numberIn(bytes.subarray(0, size)));
    expect(BigInt(distributor.read(0x400 + other, otherSize))).toBe(numberIn(model.subarray(other, other + otherSize)));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test("input that came before a driver started is not among what the driver throws away", () => {
  let level = false;
  const uart = new Pl011(
    (to) => (level = to),
    () => {},
  );
  const isEmpty = () => (uart.read(0x18, 4) & 0x10) !== 0;
  expect([uart.receive(65), uart.receive(66)]).toEqual([true, false]);
  write(uart, 0x44, 0x50);
  expect([isEmpty(), level]).toEqual([true, false]);
  write(uart, 0x38, 0x50);
  expect([level, isEmpty(), uart.read(0, 4), level, isEmpty()]).toEqual([true, false, 65, false, true]);
  write(uart, 0x2c, 0x70);
  expect(Array.from({ length: 300 }, (_, byte) => uart.receive(byte)).indexOf(false)).toBe(256);
});

test("the clock's alarm rings when the count reaches it, even across the wrap", () => {
  let [now, level] = [5_000_250, false];
  const rtc = new Pl031(
    (to) => (level = to),
    () => now,
  );
  expect([rtc.read(0, 4), rtc.poll()]).toEqual([5000, Number.POSITIVE_INFINITY]);
  write(rtc, 0x10, 1);
  write(rtc, 8, 0xffffffff);
  write(rtc, 4, 1);
  expect([rtc.poll(), level]).toEqual([1750, false]);
  now += 1750;
  expect([rtc.poll(), level, rtc.read(0, 4)]).toEqual([Number.POSITIVE_INFINITY, true, 1]);
  write(rtc, 0x1c, 1);
  expect(level).toBe(false);
});

test("no access makes a device throw, or answer with more than was asked for", () => {
  const offset = fc.oneof(
    fc.nat(0x50),
    fc.nat(0x1010),
    fc.nat(0x3ff).map((word) => 4 * word),
    fc.nat(0xffff),
  );
  const value = fc.oneof(fc.bigInt(0n, 2n ** 128n - 1n), fc.bigInt(0n, 1023n), fc.constant(2n ** 128n - 1n));
  const access = fc.tuple(fc.nat(3), fc.nat(2), offset, fc.constantFrom(1, 2, 4, 4, 4, 8, 16), fc.option(value));
  const property = fc.property(fc.array(access, { minLength: 100, maxLength: 200 }), (accesses) => {
    const { gic } = openGic(3);
    const devices = [gic.distributor, gic.cpuInterface, new Pl011(gic.line(33), () => {}), new Pl031(gic.line(34))];
    return accesses.every(([index, core, at, size, written]) => {
      gic.select(core);
      if (written !== null) devices[index].write(at, size, BigInt.asUintN(8 * size, written));
      const answer = BigInt(devices[index].read(at, size));
      return answer === BigInt.asUintN(8 * size, answer);
    });
  });
  fc.assert(property, { seed: 1 });
});
