import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { build } from "esbuild";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { cpuTarget, GdbStub, serveGdb } from "../../../src/gdb/index.js";
import { ROOT, testWith } from "../../support/environment.js";
import { CODE, DATA, doubleword, hot, INCREMENTING, machine, TIER_NAMES } from "../../support/machine.js";
import { converse, folder } from "../linux/support.js";

const SVC = 0xd4000001;

function framed(payload) {
  const sum = Buffer.from(payload, "latin1").reduce((total, byte) => total + byte, 0);
  return `$${payload}#${(sum & 255).toString(16).padStart(2, "0")}`;
}

/** A stub whose replies are at hand. `ask` runs the guest for as long as the packet lets it. */
function attach(cpu) {
  let heard = "";
  const stub = new GdbStub(cpuTarget(cpu), (bytes) => (heard += Buffer.from(bytes).toString("latin1")));
  const send = (text) => {
    heard = "";
    stub.receive(Buffer.from(text, "latin1"));
    for (let runs = 0; stub.isAttached && stub.mayRun(1) && runs < 20; runs++) stub.run(1, cpu, 100);
    return heard;
  };
  return { stub, send, ask: (payload) => /^\+\$(.*)#..$/s.exec(send(framed(payload)))?.[1] };
}

describe.each(TIER_NAMES)("in tier %s", (tier) => {
  test("breakpoints and watchpoints stop hot code before the instruction, and steps go one or a range at a time", () => {
    const cpu = hot(tier, INCREMENTING, { x1: DATA });
    const { ask } = attach(cpu);
    const state = () => [cpu.pc - CODE, doubleword(cpu, DATA)];
    cpu.setX(0, 100);
    cpu.setX(1, DATA);
    expect([ask("Z2,20004,4"), ask("c"), ...state()]).toEqual(["OK", "T05watch:20004;thread:1;", 8n, 0n]);
    expect([ask("z2,20004,4"), ask("s"), ...state()]).toEqual(["OK", "T05thread:1;", 12n, 1n]);
    expect([ask("Z3,20000,1"), ask("vCont;c"), ...state()]).toEqual(["OK", "T05rwatch:20000;thread:1;", 0n, 1n]);
    expect([ask("z3,20000,1"), ask("vCont;r10000,10010:1"), ...state()]).toEqual(["OK", "T05thread:1;", 16n, 2n]);
    expect([ask("Z0,10014,4"), ask("c"), ...state()]).toEqual(["OK", "T05thread:1;", 20n, 100n]);
    expect([ask("D"), cpu.run().reason]).toEqual(["OK", "breakpoint"]);
  });
});

test("registers and memory go as the protocol lays them out", () => {
  const cpu = machine("auto", [], { vectorLength: 256 });
  const { ask } = attach(cpu);
  cpu.memory.mapDevice(0x9000, 0x1000, { read: () => expect.unreachable() });
  expect([ask("P1=0102000000000080"), ask("P45=01000080"), ask("P21=00000060")]).toEqual(["OK", "OK", "OK"]);
  expect([cpu.getX(1), cpu.getP(1), cpu.nzcv]).toEqual([0x8000_0000_0000_0201n, 0x8000_0001n, 0x6000_0000]);
  const all = ask("g");
  expect(all.slice(16 * 32, 16 * 33)).toBe("0000010000000000");
  expect([ask(`Gff${all.slice(2)}`), cpu.getX(0)]).toEqual(["OK", 255n]);
  expect([ask("X21ffe,2:}\x03}]"), ask("m21ffe,10"), ask("M21fff,2:0000")]).toEqual(["OK", "237d", "E0e"]);
  expect([ask("m21fff,1"), ask("m9000,4")]).toEqual(["7d", "E0e"]);
});

test("memory, breakpoints and watchpoints work in the upper half, and through tags", () => {
  const cpu = machine("auto");
  const { ask } = attach(cpu);
  const last = 2n ** 64n - 0x1000n;
  cpu.memory.map(last, 0x1000, "rwx");
  cpu.memory.write(last, Uint32Array.from(INCREMENTING));
  cpu.pc = last;
  cpu.setX(1, -8);
  expect([ask("Z0,fffffffffffff004,4"), ask("c"), cpu.pc]).toEqual(["OK", "T05thread:1;", last + 4n]);
  expect([ask("z0,fffffffffffff004,4"), ask("Z2,12fffffffffffff8,8")]).toEqual(["OK", "OK"]);
  expect([ask("c"), ask("mfffffffffffff000,4")]).toEqual(["T05watch:12fffffffffffff8;thread:1;", "230040f9"]);
});

test("a malformed packet gets an error, and changes nothing", () => {
  const cpu = machine("auto", INCREMENTING);
  const { ask, send } = attach(cpu);
  const before = cpu.save();
  const packets = "m mzz,1 m1,-1 M20000,2:00 M20000,1:0g X20000,1:} G00 p999 P0=00 P=0 Hg7 Hx T9 Z0 Z0,1000000000000,4";
  const more =
    "Z2,0,0 Z2,0,ffffffffffffffff vCont vCont;x vCont;c:9 Czz cq qXfer:features:read:other:0,1 QPassSignals:x";
  for (const packet of [...packets.split(" "), ...more.split(" "), "m".repeat(100_000)])
    expect(ask(packet), packet.slice(0, 40)).toMatch(/^E[\da-f]{2}$/);
  expect(["", "valueOf", "qNew", "Z9,0,0", "vFile:open:2f,0,0"].map(ask)).toEqual(["", "", "", "", ""]);
  expect([send("$g#00"), send(`noise$g${framed("qC")}`), send("-")]).toEqual(["-", `+${framed("QC1")}`, framed("QC1")]);
  expect(Buffer.compare(cpu.save(), before)).toBe(0);
});

test("no packets or bytes make the stub throw, or stop answering", () => {
  const names = [..."?gGpPmMXZzcsCSHT", "vCont;", "vCont;r", "Z0,", "Z4,", "qXfer:threads:read::", "qSupported:"];
  const parts = fc.constantFrom(..."0123cs,,:;=-}p.\0\xff", "10000", "20ffc", "ffff000000000000", "ffffffffffffffff");
  const packet = fc.tuple(fc.constantFrom(...names), fc.array(parts, { maxLength: 6 }));
  const input = fc.oneof(
    { arbitrary: packet.map(([name, rest]) => framed(name + rest.join(""))), weight: 9 },
    fc.string({ unit: "binary-ascii" }),
  );
  const cpu = machine("interpreter", INCREMENTING);
  const property = fc.property(fc.array(input, { minLength: 20, maxLength: 40 }), (inputs) => {
    const { stub, ask, send } = attach(cpu);
    for (const text of inputs) send(`${text}\x03`);
    send("$#00\x03");
    expect(ask("qC")).toBe("QC1");
    stub.detach();
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test("a64jit/gdb imports nothing from Node", async () => {
  const options = { entryPoints: [join(ROOT, "dist/gdb.js")], bundle: true, write: false, format: "esm" };
  const { outputFiles } = await build({ ...options, platform: "browser" });
  expect(outputFiles[0].text).toContain("serveGdb");
});

testWith("linux", "gdb")("serveGdb runs a bare Cpu for GDB, through Ctrl-C, a fault and its exit", async () => {
  const cpu = machine("auto", [...INCREMENTING, SVC]);
  cpu.setX(1, DATA);
  const path = join(folder(), "s");
  const server = createServer().listen(path);
  onTestFinished(() => server.close());
  const commands = ["continue", "set $x1 = 8", "set $pc = 0x10000", "continue", "x/i $pc", "set $x1 = 0x20000"];
  const script = [`target remote ${path}`, ...commands, "set $x0 = 1", "continue"].flatMap((line) => ["-ex", line]);
  const gdb = converse("gdb-multiarch", ["-nx", "-batch", ...script]);
  const [socket] = await once(server, "connection");
  const interrupt = cpu.onCode(CODE, CODE + 4n, () => {
    interrupt();
    gdb.child.kill("SIGINT");
  });
  expect(await serveGdb(cpu, socket, { onStop: ({ reason }) => (reason === "svc" ? 9 : false) })).toBe("exited");
  expect((await gdb.ended).stdout).toMatch(/SIGINT.*SIGSEGV.*0x10000:\tldr\tx3, \[x1\].*exited with code 011/s);
});

testWith("linux", "gdb")("GDB reads and sets SME's state, and can ask for the streaming vectors whole", async () => {
  const SMSTART = 0xd503477f;
  const cpu = machine("auto", [SMSTART]);
  const path = join(folder(), "s");
  const server = createServer().listen(path);
  onTestFinished(() => server.close());
  const sets = ["set $za[63][62] = 7", "set $tpidr2 = 5", "unset tdesc filename", "set $z1.d.u[7] = 9"];
  const commands = ["print $svcr", "stepi", "print $svcr", "print $svg", ...sets, "print $za[63][62]", "detach"];
  const script = [`target remote ${path}`, ...commands].flatMap((line) => ["-ex", line]);
  const gdb = converse("gdb-multiarch", ["-nx", "-batch", ...script]);
  const [socket] = await once(server, "connection");
  await serveGdb(cpu, socket);
  expect((await gdb.ended).stdout).toMatch(/= \[ \].*= \[ SM ZA \].*= 8\n.*= 7/s);
  expect([cpu.getZA(63), cpu.getZ(1), cpu.getSystemRegister("TPIDR2_EL0")]).toEqual([7n << 496n, 9n << 448n, 5n]);
});
