import { expect, test } from "vitest";
import { decode } from "../../../jit/a64/decode.js";
import { TOOLCHAIN } from "../../../jit/engine.js";
import { Constants, Node } from "../../../jit/ir/graph.js";
import { merge } from "../../../jit/passes/merge.js";
import { OPTIMISATIONS } from "../../../jit/passes/pipeline.js";
import { LOWERINGS } from "../../../jit/targets/js/lanewise.js";
import { Rounding } from "../../../runtime/float/environment.js";
import { loadDisassembler } from "../../../src/disassemble.js";
import { Campaign } from "../../../src/fuzz/campaign.js";
import { KINDS } from "../../../src/fuzz/case.js";
import { Fuzzer } from "../../../src/fuzz/fuzzer.js";
import { Pool } from "../../../src/fuzz/pool.js";
import { formatReplay, parseReplay } from "../../../src/fuzz/replay.js";
import { describeDifference } from "../../../src/fuzz/report.js";

/** Runs a campaign on a translator with a fault in it, up to the first difference. */
async function hunt(faults, only) {
  const fuzzer = new Fuzzer(undefined, { ...TOOLCHAIN, ...faults });
  const disassemble = await loadDisassembler();
  const pool = new Pool(() => true, only, disassemble);
  const scope = { ...fuzzer.oracle.scope, kinds: KINDS };
  const plan = { seed: 1, cases: 30_000, seconds: 1e9, shard: { index: 0, count: 1 }, maxDifferences: 1, scope };
  const found = [];
  await new Campaign(fuzzer, pool, plan, { found: (difference) => found.push(difference) }).run();
  expect(found).toHaveLength(1);

  const { test: shrunk } = parseReplay(
    "file",
    Buffer.from(formatReplay({ oracle: "interpreter", test: found[0].test }, {})),
  );
  expect(fuzzer.check([shrunk])[0]).toHaveProperty("actual");
  expect(new Fuzzer(undefined).check([shrunk])).toEqual(["agrees"]);
  expect(shrunk.state.bytes.filter(Boolean).length).toBeLessThan(16);
  const passes = fuzzer.attribute(found[0]);
  const report = describeDifference(found[0], "interpreter", passes, disassemble).join("\n");
  return { names: shrunk.words.map((word) => decode(word).name), passes, report };
}

test("a wrong tie rule in a lowering", async () => {
  const frint = (lane) => {
    const { op, type, args, imm } = lane.node;
    if (!args[1].isConstant || args[1].value !== 0n) return LOWERINGS.frint(lane);
    const away = new Constants().splat(args[1].type, Rounding.TiesAway);
    return LOWERINGS.frint({ ...lane, node: new Node(op, type, args.with(1, away), imm) });
  };
  const { names, report } = await hunt({ lowerings: { ...LOWERINGS, frint } }, /^f/i);
  expect(names).toEqual([expect.stringMatching(/^FRINT[NIX]/)]);
  expect(report).toMatch(/frint[nix] [\s\S]*\n {2}v\d+\.[hsd]\[\d\] +0x[\da-f]+ +0x[\da-f]+/);
});

test("a merge that a pass drops", async () => {
  const forgetful = (ir, node) =>
    node.op === "insert" && node.type.kind === "float" && node.imm === 0
      ? ir.cast(node.type, node.args[1])
      : merge(ir, node);
  const { names, passes, report } = await hunt({ passes: { ...OPTIMISATIONS, merge: forgetful } });
  expect([names.length, passes]).toEqual([1, ["merge"]]);
  expect(report).toContain("fpcr = 0x4 (NEP)");
});

test("a lost FPSR flag", async () => {
  const fmul = (lane) => {
    const context = Object.create(lane.context, { inexactIsSet: { value: true } });
    return LOWERINGS.fmul({ ...lane, context });
  };
  const { names, report } = await hunt({ lowerings: { ...LOWERINGS, fmul } });
  expect(names).toEqual([expect.stringMatching(/^(SVE )?FN?MUL/)]);
  expect(report).toMatch(/fpsr +0x10 \(IXC\) +0x0 \(no flags\)/);
});

test("a register that is not written back at a side exit", async () => {
  const inspect = ({ blocks }) => {
    for (const node of blocks.flatMap(({ nodes }) => nodes.filter(({ op }) => op === "checkpoint"))) {
      const kept = (_, index) => !/^v/.test(node.slots[index].name);
      [node.args, node.slots] = [node.args.filter(kept), node.slots.filter(kept)];
    }
  };
  const { names, passes } = await hunt({ inspect });
  expect(names.length).toBeLessThanOrEqual(4);
  expect(passes).toContain("promote");
});
