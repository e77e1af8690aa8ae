import { expect } from "vitest";
import { a64jit } from "../../support/command.js";
import { testWith } from "../../support/environment.js";
import { buildImage, qemuSystem } from "./support.js";

testWith("gcc", "qemu-system")("at EL1, codes follow TCR_EL1 and returns are authenticated, as under QEMU", () => {
  const image = buildImage("signing");
  // One of QEMU's cores has small translation tables, as the layouts need, and the other lacks FEAT_FPAC, as a64jit does.
  const [max, v1] = ["max", "neoverse-v1"].map((cpu) => qemuSystem(image, ["-cpu", cpu]).stdout);
  const expected = max.slice(0, max.indexOf("paciasp")) + v1.slice(v1.indexOf("paciasp"));
  expect(expected).toMatch(/eretab 1\n[\s\S]*eretab 0\nESR_EL1 86000004\n/);
  for (const tier of ["auto", "js", "wasm"]) expect(a64jit(["boot", "--tier", tier, image]).stdout).toBe(expected);
});
