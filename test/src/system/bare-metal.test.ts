import { expect } from "vitest";
import { a64jit } from "../../support/command.js";
import { testWith } from "../../support/environment.js";
import { buildImage, qemuSystem } from "../virt/support.js";

for (const name of ["exceptions", "translation", "streaming"]) {
  testWith("gcc", "qemu-system")(`${name}.c prints what it does under QEMU, in every tier`, () => {
    const image = buildImage(name);
    const expected = qemuSystem(image, [], { vectorLength: 512, hasSme: name === "streaming" }).stdout.split("\n");
    expect(expected.at(-2)).toBe("done");
    for (const tier of ["auto", "js", "wasm"]) {
      const options = ["--no-cache", "--vector-length", 512, "--tier", tier];
      const { stdout, stderr, status } = a64jit(["boot", ...options, image], { timeout: 100_000 });
      expect({ tier, stderr, status }).toEqual({ tier, stderr: "", status: 0 });
      expect(stdout.split("\n"), tier).toEqual(expected);
    }
  });
}
