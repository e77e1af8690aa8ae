import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { FEATURE_NAMES } from "../../jit/a64/features.js";
import { parseReplay } from "../../src/fuzz/replay.js";
import { execute } from "../support/command.js";
import { ROOT } from "../support/environment.js";

const PAGES = [
  "README.md",
  "docs/library.md",
  "docs/embedding.md",
  "docs/saved-machines.md",
  "docs/profiling.md",
  "docs/fuzzing.md",
  "docs/booting.md",
];
const read = (page) => readFileSync(join(ROOT, page), "utf8");

for (const page of PAGES) {
  const samples = [...read(page).matchAll(/^```js\n([\s\S]*?)^```$/gm)].map(([, source]) => source);

  test(`each sample in ${page} prints what its comments say`, () => {
    expect(samples.length).toBeGreaterThan(0);
    for (const input of samples) {
      const promised = [...input.matchAll(/console\.log\(.* \/\/ (.*)/g)].map(([, line]) => `${line}\n`).join("");
      const env = { ...process.env, FORCE_COLOR: "0" };
      const { stdout, stderr } = execute(process.execPath, ["--input-type=module"], { input, cwd: ROOT, env });
      expect({ stdout, stderr }, input).toEqual({ stdout: promised, stderr: "" });
    }
  });
}

test("the table of features has each switch", () => {
  const switches = [...read("docs/instructions.md").matchAll(/^\| `([a-z\d_]+)` /gm)].map(([, name]) => name);
  expect(switches).toEqual(FEATURE_NAMES);
});

test("the manual's replay file opens", () => {
  const [, text] = /```json\n([^`]*a64jit-fuzz-replay[^`]*)/.exec(read("docs/fuzzing.md"));
  expect(parseReplay("sample", Buffer.from(text)).test.words).toEqual([0x7e79bbe3, 0x3dc00080]);
});

test("every link within the project leads to a file", () => {
  const pages = ["README.md", ...readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`)];
  const links = pages
    .filter((page) => page.endsWith(".md"))
    .flatMap((page) => [...read(page).matchAll(/\]\(([^):#]+)[)#]/g)].map(([, to]) => join(dirname(page), to)));
  expect(links.length).toBeGreaterThan(10);
  expect(links.filter((link) => !existsSync(join(ROOT, link)))).toEqual([]);
});
