import { expect } from "vitest";
import { generateScript, MAX_SCRIPT_SIZE } from "../../jit/targets/js/compile.js";
import { LOWERINGS } from "../../jit/targets/js/lanewise.js";
import { AH, FZ, FZ16, RMODE_SHIFT, Rounding } from "../../runtime/float/environment.js";
import { inspect } from "../../src/fuzz/words.js";
import { testWith } from "../support/environment.js";
import { formsOf } from "../support/forms.js";
import { optimised } from "../support/ir.js";

/** The controls that need the most checks. */
const DEMANDING = AH | FZ | FZ16 | (Rounding.Up << RMODE_SHIFT);

/** `optimised` also prepares the word for the interpreter, which throws if it runs out of temporaries. */
function scriptSize(word, fpcr, areInlined) {
  const { graph } = optimised([word], { granules: 16, fpcr, without: areInlined ? "shared-addresses" : "" });
  const inlinedSlowPaths = { float: areInlined, memory: areInlined };
  return generateScript(graph, { inexactIsSet: false, inlinedSlowPaths, addressing: "tagged", lowerings: LOWERINGS })
    .size;
}

testWith("shared")("at 2048 bits every form fits the interpreter, and a function that V8 optimises", () => {
  const tooLarge = ["sve", "sve-memory", "armv9"].flatMap(formsOf).filter(({ word }) => {
    const isFloat = inspect(word).nodes.some(({ operation }) => operation.control);
    const sizes = [scriptSize(word, DEMANDING, true), isFloat ? scriptSize(word, DEMANDING, false) : 0];
    return Math.max(...sizes) > MAX_SCRIPT_SIZE;
  });
  // This one makes 256 look-ups, each in bytes from two granules. In JavaScript it is right, but slow.
  expect(tooLarge.map(({ form }) => form)).toEqual(["tbl z.h, { z.h, z.h }, z.h"]);
});
