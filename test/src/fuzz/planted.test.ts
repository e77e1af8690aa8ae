import { expect, test } from "vitest";
import { decode } from "../../../jit/a64/decode.js";
import { TOOLCHAIN } from "../../../jit/engine.js";
import { Constants, Node } from "../../../jit/ir/graph.js";
import { merge } from "../../../jit/passes/merge.js";
import { OPTIMISATIONS } from "../../../jit/passes/pipeline.js";
import { LOWERINGS } from "../../../jit/targets/js/lanewise.js";
import { statement } from "../../../jit/targets/js/template.js";
import { Rounding } from "../../../runtime/float/environment.js";
import { Campaign } from "../../../src/fuzz/campaign.js";
import { Fuzzer } from "../../../src/fuzz/fuzzer.js";
import { LocalJob } from "../../../src/fuzz/job.js";
import { readCaseOptions } from "../../../src/fuzz/options.js";
import { parseReplay } from "../../../src/fuzz/replay.js";
import { spareTheOptimiser } from "./support.js";

spareTheOptimiser();

const sound = Fuzzer.ofTiers();

/** Runs a campaign on a translator with a fault in it, up to the first difference. */
async function hunt(faults, options) {
  const fuzzer = Fuzzer.ofTiers(sound.domain, { ...TOOLCHAIN, ...faults });
  const plan = {
    ...readCaseOptions({ seed: 1, cases: 30_000, vectorLength: 128, ...options }),
    seconds: 1e9,
    maxDifferences: 1,
  };
  const job = await LocalJob.start(fuzzer, plan.selection);
  const campaign = new Campaign(plan, job.outline);
  await campaign.run([job]);
  expect(campaign.findings).toHaveLength(1);

  const [{ replay, report }] = campaign.findings;
  const { test: shrunk } = parseReplay("file", Buffer.from(replay));
  expect((await fuzzer.check([shrunk]))[0]).toHaveProperty("actual");
  expect(await sound.check([shrunk])).toEqual(["agrees"]);
  expect(shrunk.state.bytes.filter(Boolean).length).toBeLessThan(16);
  const passes = /without the pass(?:es)?: (.*)\./.exec(report)?.[1].split(", ");
  return { names: shrunk.words.map((word) => decode(word).name), passes, report, shrunk };
}

test("a wrong tie rule in a lowering", async () => {
  const frint = (lane) => {
    const { op, type, args, imm } = lane.node;
    if (!args[1].isConstant || args[1].value !== 0n) return LOWERINGS.frint(lane);
    const away = new Constants().splat(args[1].type, Rounding.TiesAway);
    return LOWERINGS.frint({ ...lane, node: new Node(op, type, args.with(1, away), imm) });
  };
  const { names, report } = await hunt(
    { lowerings: { ...LOWERINGS, frint } },
    { only: /^frint[nix]/, without: ["sve"], kinds: ["single"] },
  );
  expect(names).toEqual([expect.stringMatching(/^FRINT[NIX]/)]);
  expect(report).toMatch(/frint[nix] [\s\S]*\n {2}v\d+\.[hsd]\[\d\] +0x[\da-f]+ +0x[\da-f]+/);
});

test("a merge that a pass drops", async () => {
  const forgetful = (ir, node) =>
    node.op === "insert" && node.type.kind === "float" && node.imm === 0
      ? ir.cast(node.type, node.args[1])
      : merge(ir, node);
  const { names, passes, report } = await hunt(
    { passes: { ...OPTIMISATIONS, merge: forgetful } },
    { only: /^f.* [hsd]\d+, [hsd]\d+$/, without: ["sve"], kinds: ["single"] },
  );
  expect([names.length, passes]).toEqual([1, ["merge"]]);
  expect(report).toContain("fpcr = 0x4 (NEP)");
});

test("a wrong product, where only the code of a signed pointer has one", async () => {
  const mul = (lane) => LOWERINGS.add({ ...lane, node: new Node("add", lane.node.type, lane.node.args) });
  const { names, shrunk } = await hunt({ lowerings: { ...LOWERINGS, mul } }, { only: /^reta/, without: ["sve"] });
  expect(names).toEqual([expect.stringMatching(/^(PAC|RETAA)/)]);
  expect(shrunk.state.layout.shape.pauth).toBe(true);
});

test("a lost FPSR flag", async () => {
  const fmul = (lane) => {
    const context = Object.create(lane.context, { inexactIsSet: { value: true } });
    return LOWERINGS.fmul({ ...lane, context });
  };
  const { names, report } = await hunt(
    { lowerings: { ...LOWERINGS, fmul } },
    { only: /^fn?mul/, without: ["sve"], kinds: ["single"] },
  );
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
  const { names, passes } = await hunt({ inspect }, { kinds: ["sequence", "loop"], without: ["sve"] });
  expect(names.length).toBeLessThanOrEqual(4);
  expect(passes).toContain("promote");
});

test("a fault that needs an earlier run of the same code is saved with one", async () => {
  const clz = (lane) => {
    let runs = 0;
    const wearOut = lane.code.bind("wearOut", () => {
      if (runs++ > 0) throw new Error("worn out");
    });
    lane.code.add(statement`${wearOut}()`);
    return undefined;
  };
  const { report, shrunk } = await hunt(
    { lowerings: { ...LOWERINGS, clz } },
    { only: /^clz x/, without: ["sve"], kinds: ["single"] },
  );
  expect([shrunk.earlier.length, report]).toEqual([1, expect.stringMatching(/worn out\n.*in 1 earlier run/)]);
});
