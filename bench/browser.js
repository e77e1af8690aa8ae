// Times a kernel in headless Chromium.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import { chromium } from "playwright-core";
import { digest } from "./measure.js";

const QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"];

/** Each run has a browser of its own, so that V8 has not seen the translator before. */
export async function timeInBrowser(path, rounds) {
  const entryPoints = [fileURLToPath(new URL("page.js", import.meta.url))];
  const [{ text }] = buildSync({ entryPoints, bundle: true, write: false }).outputFiles;
  const executablePath = execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
  const browser = await chromium.launch({ executablePath, args: QUIET });
  try {
    const page = await browser.newPage();
    await page.addScriptTag({ content: text });
    const args = [readFileSync(path, "base64"), String(rounds)];
    const { seconds, output } = await page.evaluate((each) => globalThis.runKernel(...each), args);
    return { seconds, output: digest(output), megabytes: 0 };
  } finally {
    await browser.close();
  }
}
