import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { KERNEL_IMAGE } from "../../../bench/system.js";
import { BootError } from "../../../src/virt/boot/image.js";
import { loadLinux } from "../../../src/virt/boot/loader.js";
import { execute, scratch } from "../../support/command.js";
import { testWith } from "../../support/environment.js";
import { imageOf, qemuSystem, scratchFile } from "./support.js";

const [RAM, MIB] = [0x4000_0000, 2 ** 20];

async function load(options, hardware = {}) {
  const written = new Map();
  const memory = { write: (address, bytes) => bytes.length > 0 && written.set(address, Buffer.from(bytes)) };
  const places = await loadLinux(memory, { cores: 1, ramSize: 512 * MIB, virtioDevices: 0, ...hardware }, options);
  return { ...places, written, tree: written.get(places.deviceTree) };
}

/** Each property by its path, as dtc prints it, with handles replaced by the paths of their nodes. */
function properties(path) {
  const { stdout, status } = execute("dtc", ["-q", "-I", "dtb", "-O", "dts", path]);
  expect(status).toBe(0);
  const [found, handles, nodes] = [{}, {}, []];
  for (const line of stdout
    .split("\n")
    .slice(1)
    .map((each) => each.trim())) {
    const [, name, value = ""] = /^(\S+?)(?: = (.*))?;$/.exec(line) ?? [];
    if (line.endsWith("{")) nodes.push(line.replace(/\/? \{$/, ""));
    else if (line === "};") nodes.pop();
    else if (name === "phandle") handles[value.slice(1, -1)] = nodes.join("/");
    else if (name) found[[...nodes, name].join("/")] = value;
  }
  for (const key of Object.keys(found).filter((each) => /\/(clocks|interrupt-parent)$/.test(each)))
    found[key] = found[key].replace(/0x\w+/g, (handle) => handles[handle]);
  return found;
}

testWith("qemu-system", "dtc")("the device tree says what QEMU's does, of all that the board has", async () => {
  const [kernel, initrd, dumped] = [imageOf(), Buffer.alloc(12345), join(scratch(), "qemu.dtb")];
  qemuSystem(scratchFile("Image", kernel), [
    "-M",
    `dumpdtb=${dumped}`,
    "-smp",
    3,
    "-initrd",
    scratchFile("initrd", initrd),
  ]);
  const { tree } = await load({ kernel, initrd }, { cores: 3, virtioDevices: 2 });
  const [ours, qemus] = [scratchFile("ours.dtb", tree), dumped].map(properties);
  const differing = Object.keys(ours).filter((key) => ours[key] !== qemus[key]);
  // There is no PSCI 0.1, the cores are no Cortex-A57s, and the seeds are random.
  const cores = [0, 1, 2].map((core) => `/cpus/cpu@${core}/compatible`);
  expect(differing).toEqual(["/psci/compatible", ...cores, "/chosen/rng-seed", "/chosen/kaslr-seed"]);
  const nodeOf = (key) => key.replace(/\/[^/]*$/, "");
  const lacking = Object.keys(qemus).filter(
    (key) => !(key in ours) && Object.keys(ours).map(nodeOf).includes(nodeOf(key)),
  );
  expect(lacking.map((key) => key.slice(1))).toEqual([
    ...["migrate", "cpu_on", "cpu_off", "cpu_suspend"].map((name) => `psci/${name}`),
    ...["ranges", "#size-cells"].map((name) => `intc@8000000/${name}`),
  ]);
  expect(Object.keys(ours).length).toBeGreaterThan(60);
});

test("a gzipped Image loads as a plain one does, at its offset", async () => {
  const kernel = imageOf({ offset: 0x8_0000n }, [1, 2, 3]);
  for (const file of [kernel, gzipSync(kernel)]) {
    const { entry, written } = await load({ kernel: file });
    expect([entry, written.get(entry)]).toEqual([RAM + 0x8_0000, kernel]);
  }
});

test("in little memory, the kernel, the initrd and the tree are packed without overlapping", async () => {
  const files = { kernel: imageOf({ size: BigInt(3 * MIB) }), initrd: Buffer.alloc(9 * MIB) };
  const { written } = await load(files, { ramSize: 17 * MIB });
  expect([...written.keys()].map((address) => (address - RAM) / MIB)).toEqual([2, 5, 14]);
  await expect(load(files, { ramSize: 16 * MIB })).rejects.toThrow(/too little memory.* 17 MiB.* has 16$/);
});

test("the tree has the KASLR seed that is given, and otherwise a new one", async () => {
  const seedOf = async (kaslrSeed) => {
    const { tree } = await load({ kernel: imageOf(), kaslrSeed });
    // It is the last property, and three tokens end the structure.
    return tree.readBigUInt64BE(tree.readUInt32BE(12) - 20);
  };
  expect(await seedOf(0xfedc_ba98_8765_4321n)).toBe(0xfedc_ba98_8765_4321n);
  expect(await seedOf()).not.toBe(await seedOf());
});

test.each([
  ["", "console=ttyAMA0"],
  ["quiet", "quiet console=ttyAMA0"],
  ["quiet console=tty0", "quiet console=tty0"],
  ["netconsole=x -- console=y", "netconsole=x console=ttyAMA0 -- console=y"],
  ["name=é", "name=é console=ttyAMA0"],
])("the command line %j becomes %j", async (commandLine, expected) => {
  const { tree } = await load({ kernel: imageOf(), commandLine });
  const value = Buffer.from(`${expected}\0`);
  expect(tree.readUInt32BE(tree.indexOf(value) - 8)).toBe(value.length);
});

test.each([
  ["an empty file", { kernel: Buffer.alloc(0) }, /not an arm64 Linux Image, plain or gzipped$/],
  ["an ELF file", { kernel: Buffer.from("\x7fELF".padEnd(100)) }, /it is an ELF file$/],
  ["an initrd", { kernel: gzipSync("070701".padEnd(100)) }, /it is a cpio archive/],
  ["half a gzip file", { kernel: gzipSync(imageOf()).subarray(0, 30) }, /damaged or cut short/],
  ["a gzip bomb", { kernel: gzipSync(Buffer.alloc(9 * MIB)) }, /too little memory.* 8 MiB/],
  ["a big-endian kernel", { kernel: imageOf({ flags: 3n }) }, /big-endian/],
  ["a kernel for other pages", { kernel: imageOf({ flags: 6n }) }, /64 KiB pages/],
  ["a huge offset", { kernel: imageOf({ offset: 2n ** 64n - 4096n }) }, /too little memory/],
  ["a long command line", { kernel: imageOf(), commandLine: "x".repeat(2040) }, /has 2056 bytes/],
])("%s is refused", async (_, options, message) => {
  const error = await load(options, { ramSize: 8 * MIB }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(BootError);
  expect(error.message).toMatch(message);
});

testWith("kernel")("Debian's kernel loads, but not if its download was cut short", async () => {
  const kernel = readFileSync(KERNEL_IMAGE);
  expect((await load({ kernel })).entry).toBe(RAM + 2 * MIB);
  for (const size of [64, 200, kernel.length - 100_000])
    await expect(load({ kernel: kernel.subarray(0, size) })).rejects.toThrow(/cut short/);
});
