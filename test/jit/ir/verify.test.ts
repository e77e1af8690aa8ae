import { expect, test } from "vitest";
import { printGraph } from "../../../jit/ir/print.js";
import { verify } from "../../../jit/ir/verify.js";
import { lifted } from "../../support/ir.js";
import { listing } from "../../support/machine.js";

const CODE = listing`1ac20820  udiv w0, w1, w2`;

test("the printer shows types, operands and registers", () => {
  expect(printGraph(lifted(CODE)).split("\n")).toEqual([
    "b0:",
    "  instruction pc=0x1000",
    "  %0 = get.i64 x1",
    "  %1 = cast.i32 %0",
    "  %2 = get.i64 x2",
    "  %3 = cast.i32 %2",
    "  %4 = udiv.i32 %1, %3",
    "  %5 = cast.i64 %4",
    "  set x0, %5",
    "  leave 0x1004:i64",
  ]);
});

test.each([
  ["an operand of the wrong type", (nodes) => nodes[5].args.splice(1, 1, nodes[3]), /cannot take i64/],
  ["a missing operand", (nodes) => nodes[5].args.pop(), /takes 2 operands/],
  ["a use before its definition", (nodes) => nodes.splice(5, 0, ...nodes.splice(1, 1)), /does not dominate/],
  ["a node that appears twice", (nodes) => nodes.splice(1, 0, nodes[1]), /appears twice/],
  ["a block with no terminator", (nodes) => nodes.pop(), /terminator/],
])("the verifier rejects %s", (_, damage, message) => {
  const graph = lifted(CODE);
  damage(graph.blocks[0].nodes);
  expect(() => verify(graph)).toThrow(message);
});
