import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { execute } from "../support/command.js";
import { ROOT } from "../support/environment.js";

const PAGES = ["README.md", "docs/library.md", "docs/embedding.md", "docs/profiling.md"];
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
