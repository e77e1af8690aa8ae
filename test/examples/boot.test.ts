import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { createServer } from "vite";
import { expect, onTestFinished } from "vitest";
import { busyBoxInitrd } from "../../bench/initrd.js";
import { KERNEL_IMAGE } from "../../bench/system.js";
import { scratchFile } from "../src/virt/support.js";
import { openPage } from "../support/browser.js";
import { scratch } from "../support/command.js";
import { ROOT, testWith } from "../support/environment.js";

testWith(
  "chromium",
  "kernel",
  "sysroot",
)("the page boots a gzipped kernel to a shell that answers", async () => {
  const settings = { root: join(ROOT, "examples/boot"), logLevel: "error", cacheDir: scratch() };
  const server = await (await createServer({ ...settings, server: { host: "127.0.0.1", port: 0 } })).listen();
  onTestFinished(() => server.close());
  const { page, errors } = await openPage(server.resolvedUrls.local[0]);
  const shows = (selector, pattern) =>
    expect.poll(() => page.innerText(selector), { timeout: 240_000, interval: 500 }).toMatch(pattern);
  const boot = async (kernel) => {
    await page.getByLabel("Kernel Image").setInputFiles(kernel);
    await page.getByRole("button", { name: "Boot", exact: true }).click();
  };

  const initrd = scratchFile("initrd", busyBoxInitrd("setsid cttyhack sh"));
  await page.getByLabel("Initrd").setInputFiles(initrd);
  await boot(initrd);
  await shows("#status", /not an arm64 Linux Image.*cpio/);

  await boot(scratchFile("Image.gz", gzipSync(readFileSync(KERNEL_IMAGE), { level: 1 })));
  await shows(".xterm-rows", /BEGIN[\s\S]*#/);
  await page.keyboard.type("echo $((6 * 7)) on $(uname -m); cat\n");
  await shows(".xterm-rows", /42\son\saarch64/);
  await page.keyboard.type("typed\n");
  await shows(".xterm-rows", /typed\s+typed/);
  await page.keyboard.press("Control+c");
  await shows(".xterm-rows", /\^C[\s\S]*#/);
  // With SCREENSHOTS=1, the test makes the picture in the manual.
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(ROOT, "docs/boot.png") });
  await page.keyboard.type("exit\n");
  await shows("#status", /powered off/);
  expect(errors).toEqual([]);
});
