import { expect } from "vitest";
import { NO_SLOW_PATHS } from "../../jit/targets/target.js";
import { generateFunction } from "../../jit/targets/wasm/compile.js";
import { LOWERINGS } from "../../jit/targets/wasm/lanewise.js";
import { testWith } from "../support/environment.js";
import { formsOf } from "../support/forms.js";
import { optimised } from "../support/ir.js";

const OPTIONS = {
  ...{ inexactIsSet: false, inlinedSlowPaths: NO_SLOW_PATHS, addressing: "tagged", workspace: 0 },
  ...{ isBrief: true, fuses: false, lowerings: LOWERINGS },
};

testWith("shared")("WebAssembly takes every armv9 form, and calls no reference function for it", () => {
  const calling = formsOf("armv9").filter(({ word }) => {
    const made = generateFunction(optimised([word], { granules: 2 }).graph, OPTIONS);
    return made === undefined || made.calls.length > 0;
  });
  expect(calling.map(({ form }) => form)).toEqual([]);
});
