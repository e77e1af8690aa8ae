import { expect } from "vitest";
import { allEncodings, Bank, decode } from "../../../jit/architecture.js";
import { times } from "../../../runtime/bits.js";
import { wordText } from "../../../src/disassemble.js";
import { Random } from "../../../src/fuzz/random.js";
import { drawWord, inspect } from "../../../src/fuzz/words.js";
import { runProgram } from "../../../src/linux/index.js";
import { qemu } from "../../support/command.js";
import { testWith } from "../../support/environment.js";
import { load, machine } from "../../support/machine.js";
import { build, expectAsQemu, expectSuccess, run } from "./support.js";

const program = () => build("sme.c", "-static -march=armv8.2-a+sve");
const at = (bits) => ({
  flags: ["--streaming-vector-length", bits],
  qemuFlags: ["-cpu", `max,sme_fa64=off,sve-default-vector-length=16,sme-default-vector-length=${bits / 8}`],
});

for (const bits of [128, 2048]) {
  testWith("gcc", "qemu")(`a handler reads and edits the streaming registers and ZA at ${bits} bits`, () =>
    expectAsQemu([program(), "frame"], at(bits)),
  );
}

const AS_QEMU = {
  offered: "HWCAP2 offers all of SME but FA64",
  lengths: "prctl sets each thread's streaming vector length",
  system_call: "a system call leaves streaming mode, and keeps ZA",
};
for (const [name, title] of Object.entries(AS_QEMU))
  testWith("gcc", "qemu")(title, () => expectAsQemu([program(), name], at(256)));

testWith("gcc", "qemu")("without SME, HWCAP2 and prctl say so", () =>
  expectAsQemu([program(), "offered"], { flags: ["--without", "sme"], qemuFlags: ["-cpu", "max,sme=off"] }),
);

const AS_DOCUMENTED = {
  tpidr2: "a signal frame holds TPIDR2_EL0, and turns off a ZA that the handler has left on",
  children: "a thread starts without ZA, and a process with a copy",
  exec: "a new program starts with SME off, and with the length that was set for it",
};
for (const [name, title] of Object.entries(AS_DOCUMENTED))
  testWith("gcc")(title, () => expectSuccess([program(), name]));

testWith("gcc")("AT_MINSIGSTKSZ is enough for the largest ZA", () => {
  expect(run([program(), "smallest_stack"], at(2048))).toMatchObject({ stderr: "", status: 0 });
});

testWith("gcc")("Advanced SIMD is illegal in streaming mode, unless FA64 is asked for", () => {
  expect(run([program(), "illegal"])).toMatchObject({
    stderr: expect.stringMatching(/SIGILL.*streaming mode/),
    status: 132,
  });
  expect(runProgram(program(), { args: ["illegal"], features: { sme_fa64: true } }).status).toBe(0);
  expect(run([program(), "illegal"], { flags: ["--fa64"] }).status).toBe(0);
});

// QEMU 10.0.2 lets all of SVE through. The decoder's test checks that part against LLVM.
testWith("gcc", "qemu")(
  "the SIMD and floating-point words that are legal in streaming mode are those that QEMU runs",
  () => {
    const random = new Random(1);
    const usesVectors = (word) => (inspect(word).banks & (Bank.Fp | Bank.Sve)) === Bank.Fp;
    const words = allEncodings().flatMap((encoding) => {
      const draw = () => drawWord(random, encoding, () => true) ?? 0;
      return usesVectors(draw()) ? times(/^[SU]MOV/.test(encoding.name) ? 200 : 3, draw) : [];
    });
    const input = words.map(wordText).join("\n");
    const { stdout } = qemu([...at(512).qemuFlags, program(), "legality"], { input });
    expect(stdout.length).toBe(words.length);
    const cpu = machine("evaluator");
    cpu.svcr = 3;
    const differing = words.filter((word, index) => {
      load(cpu, [word]);
      return (cpu.step().reason === "access-trap") !== (stdout[index] === "0");
    });
    expect([...new Set(differing.map((word) => decode(word).name))]).toEqual([]);
  },
);
