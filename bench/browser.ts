// Times a kernel in headless Chromium.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { launchChromium } from "./chromium.js";
import { BENCH } from "./folders.js";

/** Each run has a browser of its own, so that V8 has not seen the translator before. */
export async function timeInBrowser(dist: string, path: string, rounds: number): Promise<ReturnType<typeof runKernel>> {
  const entryPoints = [join(BENCH, "page.ts")];
  const alias = { a64jit: join(dist, "index.js") };
  const [{ text }] = buildSync({ entryPoints, alias, bundle: true, write: false }).outputFiles;
  const executablePath = execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
  const browser = await launchChromium(executablePath);
  try {
    const page = await browser.newPage();
    await page.addScriptTag({ content: text });
    const args = [readFileSync(path, "base64"), String(rounds)] as const;
    return await page.evaluate((each) => runKernel(...each), args);
  } finally {
    await browser.close();
  }
}
