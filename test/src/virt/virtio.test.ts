import fc from "fast-check";
import { expect, test } from "vitest";
import { memoryDrive, VirtioBlock } from "../../../src/virt/devices/virtio/block.js";
import { VirtioMmio } from "../../../src/virt/devices/virtio/mmio.js";

const [RAM, QUEUE] = [0x4000_0000, 8];
const [TABLE, AVAILABLE, USED, HEADER, STATUS, INDIRECT_TABLE, DATA] = [
  0, 0x100, 0x200, 0x300, 0x310, 0x400, 0x1000,
].map((offset) => RAM + offset);
const [NEXT, WRITE, INDIRECT] = [1, 2, 4];
const [IN, OUT, FLUSH] = [0, 1, 4];
const NEEDS_RESET = 64;

/** A driver that has set a disk up. Its RAM and its drive fail the test if they are used out of bounds. */
function driver({ ramSize = 0x4000, driveSize = 0x2000, features = 1 << 9, drive: changes = {} } = {}) {
  const [ram, contents, log] = [Buffer.alloc(ramSize), Buffer.alloc(driveSize, 7), []];
  const strays = [];
  const within = (bytes, at, size) => {
    if (!(Number.isInteger(at) && at >= 0 && at + size <= bytes.length)) strays.push([at, size]);
    return bytes.subarray(at, at + size);
  };
  const memory = {
    read: (address, size) => new Uint8Array(within(ram, address - RAM, size)),
    write: (address, data) =>
      within(ram, address - RAM, data.byteLength).set(new Uint8Array(data.buffer, data.byteOffset, data.byteLength)),
  };
  const drive = {
    size: driveSize,
    read: (at, bytes) => bytes.set(within(contents, at, bytes.length)),
    write(at, bytes) {
      log.push("write");
      within(contents, at, bytes.length).set(bytes);
    },
    flush: () => log.push("flush"),
    ...changes,
  };
  const line = { level: false };
  const disk = new VirtioMmio(
    (level) => (line.level = level),
    { memory, address: RAM, size: ramSize },
    new VirtioBlock(drive),
  );
  const set = (offset, value) => disk.write(offset, 4, BigInt(value));
  const start = () => {
    ram.fill(0, 0, HEADER - RAM);
    const steps = [
      [0x70, 0],
      [0x20, features],
      [0x38, QUEUE],
      [0x80, TABLE],
      [0x90, AVAILABLE],
      [0xa0, USED],
      [0x44, 1],
      [0x70, 15],
    ];
    for (const [offset, value] of steps) set(offset, value);
  };
  const describe = (table, descriptors) => {
    for (const [index, [address, size, flags, next = index + 1]] of descriptors.entries()) {
      const at = table - RAM + 16 * index;
      ram.writeBigUInt64LE(BigInt(address), at);
      ram.writeUInt32LE(size, at + 8);
      ram.writeUInt32LE(flags + 0x10000 * next, at + 12);
    }
  };
  /** Returns how many pieces of work the request took. */
  const submit = (type, sector, descriptors) => {
    ram.writeUInt32LE(type, HEADER - RAM);
    ram.writeBigUInt64LE(BigInt(sector), HEADER - RAM + 8);
    ram[STATUS - RAM] = 0xff;
    describe(TABLE, descriptors);
    ram.writeUInt16LE((ram.readUInt16LE(AVAILABLE - RAM + 2) + 1) & 0xffff, AVAILABLE - RAM + 2);
    set(0x50, 0);
    let pieces = 0;
    while (disk.serve()) if (++pieces > 1000) throw new Error("the disk never finishes");
    return pieces;
  };
  const request = (type, sector, size) => {
    submit(type, sector, [
      [HEADER, 16, NEXT],
      [DATA, size, type === IN ? NEXT | WRITE : NEXT],
      [STATUS, 1, WRITE],
    ]);
    return ram[STATUS - RAM];
  };
  start();
  return { disk, ram, contents, log, strays, line, set, start, describe, submit, request };
}

test("a write lasts once it is flushed, or at once for a driver that cannot flush", () => {
  const modern = driver();
  expect([modern.request(OUT, 1, 512), modern.request(OUT, 2, 512), modern.request(FLUSH, 0, 0)]).toEqual([0, 0, 0]);
  expect(modern.log).toEqual(["write", "write", "flush"]);
  const simple = driver({ features: 0 });
  expect([simple.request(OUT, 1, 512), simple.log]).toEqual([0, ["write", "flush"]]);
});

test("a drive that fails, or that is read-only, gives the guest an I/O error", () => {
  const fail = () => {
    throw new Error("the disk is full");
  };
  const failing = driver({ drive: { read: fail, write: fail, flush: fail } });
  expect([IN, OUT, FLUSH].map((type) => failing.request(type, 0, 512))).toEqual([1, 1, 1]);
  const { disk, request } = driver({ drive: { write: undefined } });
  expect([disk.read(0x10, 4) & 32, request(OUT, 0, 512), request(IN, 0, 512)]).toEqual([32, 1, 0]);
});

test("a large request is done in pieces, and arrives whole", () => {
  const size = 3 * 2 ** 20 + 512;
  const contents = Buffer.alloc(size + 512, "a sequence whose length is prime!!!!!");
  const { ram, submit } = driver({ ramSize: 2 ** 22, drive: memoryDrive(contents) });
  const halves = [
    [DATA, 1e6, NEXT | WRITE],
    [DATA + 1e6, size - 1e6, NEXT | WRITE],
  ];
  expect(submit(IN, 1, [[HEADER, 16, NEXT], ...halves, [STATUS, 1, WRITE]])).toBeGreaterThan(3);
  expect(ram.subarray(DATA - RAM, DATA - RAM + size).equals(contents.subarray(512))).toBe(true);
});

test("the rings' indices wrap", () => {
  const { ram, request } = driver();
  for (let count = 0; count < 0x10003; count++) request(FLUSH, 0, 0);
  expect([ram.readUInt16LE(USED - RAM + 2), ram[STATUS - RAM]]).toEqual([3, 0]);
});

test.each([
  [
    "a loop",
    [
      [HEADER, 16, NEXT],
      [DATA, 512, NEXT, 0],
    ],
  ],
  ["an index beyond the table", [[HEADER, 16, NEXT, QUEUE]]],
  [
    "a buffer in a device",
    [
      [HEADER, 16, NEXT],
      [0x900_0000, 512, NEXT],
      [STATUS, 1, WRITE],
    ],
  ],
  [
    "a buffer that runs out of RAM",
    [
      [HEADER, 16, NEXT],
      [DATA, 2 ** 32 - 512, NEXT],
      [STATUS, 1, WRITE],
    ],
  ],
  [
    "an address with a tag",
    [
      [HEADER, 16, NEXT],
      [BigInt(DATA) + 2n ** 56n, 512, NEXT],
      [STATUS, 1, WRITE],
    ],
  ],
  ["a table that holds itself", [[TABLE, 16, INDIRECT]]],
  [
    "no status byte",
    [
      [HEADER, 16, NEXT],
      [DATA, 512, 0],
    ],
  ],
  [
    "a short header",
    [
      [HEADER, 8, NEXT],
      [STATUS, 1, WRITE],
    ],
  ],
])("after a request with %s, the drive is untouched, and the disk works again once it is reset", (_, descriptors) => {
  const { disk, log, line, start, submit, request } = driver();
  submit(OUT, 0, descriptors);
  expect([disk.read(0x70, 4) & NEEDS_RESET, disk.read(0x60, 4), line.level]).toEqual([NEEDS_RESET, 2, true]);
  expect([request(OUT, 0, 512), log]).toEqual([0xff, []]);
  start();
  expect([line.level, request(OUT, 0, 512)]).toEqual([false, 0]);
});

test("whatever a driver does, the disk finishes, and reaches only RAM and its drive", () => {
  const mostly = (usual, odd) => fc.oneof({ weight: 12, arbitrary: usual }, { weight: 1, arbitrary: odd });
  const address = fc.oneof(
    fc.integer({ min: RAM - 16, max: RAM + 0x4010 }),
    fc.constantFrom(TABLE, AVAILABLE, USED, 0x900_0000),
    fc.bigInt(0n, 2n ** 64n - 1n),
  );
  const size = fc.oneof(fc.nat(40), fc.constantFrom(512, 0x2000, 2 ** 31, 2 ** 32 - 16, 2 ** 32 - 1));
  const like = (usualAddress, usualSize, flags, next) =>
    fc.tuple(
      mostly(usualAddress, address),
      mostly(fc.constant(usualSize), size),
      mostly(flags, fc.nat(7)),
      mostly(fc.constant(next), fc.nat(9)),
    );
  const chain = fc.tuple(
    like(fc.constant(HEADER), 16, fc.constant(NEXT), 1),
    like(fc.constantFrom(DATA, DATA, DATA, AVAILABLE), 512, fc.constantFrom(NEXT, NEXT | WRITE), 2),
    like(fc.constant(STATUS), 1, fc.constant(WRITE), 0),
  );
  const step = fc.record({
    chain,
    pointer: fc.option(like(fc.constant(INDIRECT_TABLE), 48, fc.constant(INDIRECT), 0), { freq: 2 }),
    type: mostly(fc.constantFrom(IN, OUT), fc.nat(9)),
    sector: mostly(fc.nat(17), fc.bigInt(0n, 2n ** 64n - 1n)),
    poke: mostly(
      fc.constant(undefined),
      fc.tuple(fc.constantFrom(0x30, 0x38, 0x44, 0x70, 0x80, 0x84, 0x90, 0x94, 0xa0, 0xa4), fc.oneof(address, size)),
    ),
  });
  const seen = { writes: 0, breakages: 0 };
  const property = fc.property(fc.array(step, { minLength: 5 }), (steps) => {
    const { disk, contents, log, strays, set, start, describe, submit } = driver({ driveSize: 0x2100 });
    for (const { chain, pointer, type, sector, poke } of steps) {
      if (poke) set(poke[0], BigInt.asUintN(32, BigInt(poke[1])));
      describe(INDIRECT_TABLE, chain);
      submit(type, sector, pointer ? [pointer] : chain);
      if (!(disk.read(0x70, 4) & NEEDS_RESET)) continue;
      seen.breakages++;
      start();
    }
    seen.writes += log.length;
    return strays.length === 0 && contents.subarray(0x2000).every((byte) => byte === 7);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
  expect(Math.min(seen.writes, seen.breakages)).toBeGreaterThan(300);
});
