// Times a kernel in headless Chromium.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import { launchChromium } from "./chromium.js";
import { digest, type Timing } from "./measure.js";

/** Each run has a browser of its own, so that V8 has not seen the translator before. */
export async function timeInBrowser(path: string, rounds: number): Promise<Timing> {
  const entryPoints = [fileURLToPath(new URL("page.ts", import.meta.url))];
  const [{ text }] = buildSync({ entryPoints, bundle: true, write: false }).outputFiles;
  const executablePath = execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
  const browser = await launchChromium(executablePath);
  try {
    const page = await browser.newPage();
    await page.addScriptTag({ content: text });
    const args = [readFileSync(path, "base64"), String(rounds)] as const;
    const { seconds, output } = await page.evaluate((each) => globalThis.runKernel(...each), args);
    return { seconds, output: digest(output), megabytes: 0 };
  } finally {
    await browser.close();
  }
}
