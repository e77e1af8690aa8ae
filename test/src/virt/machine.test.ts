import { readFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { expect, test } from "vitest";
import { BootError, VirtMachine } from "../../../src/virt/index.js";
import { testWith } from "../../support/environment.js";
import { buildImage, imageOf } from "./support.js";

const SPIN = imageOf({}, [0x14000000]);

test("a busy guest lets the event loop run, and its time stands still while it is stopped", async () => {
  const machine = new VirtMachine({ memoryMiB: 8 });
  await machine.load({ kernel: SPIN });
  const count = () => machine.cpus[0].getSystemRegister("CNTVCT_EL0");
  for (let round = 0; round < 2; round++) {
    const [before, ending] = [count(), machine.run()];
    await expect(machine.run()).rejects.toThrow(/while the machine is running/);
    await setTimeout(30);
    machine.stop();
    expect(await ending).toBe("stopped");
    const after = count();
    await setTimeout(5);
    expect([after - before > 20_000_000n, count()]).toEqual([true, after]);
  }
});

testWith("gcc")("an idle guest wakes for input, even for that which answers its output", async () => {
  let output = "";
  const onOutput = (bytes) => {
    output += Buffer.from(bytes);
    if (output.endsWith("got 61\n")) machine.send(".");
  };
  const machine = new VirtMachine({ memoryMiB: 8, onOutput });
  await machine.load({ kernel: readFileSync(buildImage("echo")) });
  const ending = machine.run();
  await expect.poll(() => output, { timeout: 60_000 }).toBe("ready\n");
  await machine.send("a");
  expect([await ending, output, await machine.run()]).toEqual(["poweroff", "ready\ngot 61\ngot 2e\n", "poweroff"]);
});

test("misuse is an error that names the argument", async () => {
  const make = (options) => () => new VirtMachine({ memoryMiB: 8, ...options });
  expect(make({ cores: 0 })).toThrow(/cores must be from 1 to 4/);
  expect(make({ memoryMiB: 4096 })).toThrow(/memoryMiB must be from 1 to/);
  expect(make({ memory: 8 })).toThrow(/options has no "memory"/);
  expect(make({ drives: [{ size: 512 }] })).toThrow(/drive.read must be a function/);
  expect(make({ tier: "fast" })).toThrow(/tier must be/);
  const machine = make()();
  expect(() => machine.interruptLine(33)).toThrow(/id 33 is taken/);
  await expect(machine.run()).rejects.toThrow(/load\(\) first/);
  await expect(machine.load({ kernel: "Image" })).rejects.toThrow(/kernel must be a typed array/);
  await expect(machine.load({ kernel: new Uint8Array(99) })).rejects.toThrow(BootError);
  await machine.load({ kernel: SPIN });
  await expect(machine.load({ kernel: SPIN })).rejects.toThrow(/only once/);
});
