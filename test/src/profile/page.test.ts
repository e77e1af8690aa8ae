import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect } from "vitest";
import { loadDisassembler } from "../../../src/profile/index.js";
import { openPage } from "../../support/browser.js";
import { a64jit, guest, scratch } from "../../support/command.js";
import { ROOT, testWith } from "../../support/environment.js";
import { HOSTILE, sample } from "./sample.js";

async function open(options) {
  const path = join(scratch(), "profile.html");
  writeFileSync(path, sample(options).toHtml({ disassemble: await loadDisassembler() }));
  const opened = await openPage(pathToFileURL(path).href);
  return { ...opened, texts: (selector) => opened.page.locator(selector).allTextContents() };
}

testWith("chromium")("the page sorts its loops, shows the chosen one's code, and zooms its calls", async () => {
  const { page, errors, requests, texts } = await open({ tier: "wasm" });
  expect(await texts("#loops .name")).toEqual(["kernel+0x4", "main+0x4"]);
  await page.getByRole("button", { name: "Entries" }).click();
  expect(await texts("#loops td:nth-child(6)")).toEqual(["20", "1"]);
  await page.getByRole("button", { name: "Entries" }).click();
  expect(await texts("#loops .name")).toEqual(["main+0x4", "kernel+0x4"]);
  // By value, and not by text: "1,000" is more than "20".
  await page.getByRole("button", { name: "Iterations" }).click();
  expect(await texts("#loops td:nth-child(5)")).toEqual(["1,000", "20"]);

  expect(await texts(".loop:visible h3")).toEqual(["Disassembly", "Optimised IR", "JavaScript", "WebAssembly"]);
  const [disassembly, ir, javascript, wasm] = await texts(".loop:visible .pane");
  expect(disassembly).toMatch(/1,000\s*10020\s*fmla v0.4s, v1.4s, v1.4s/);
  expect([ir, javascript, wasm]).toEqual(
    [/fma\.f32x4/, /for \(; ; \)/, /loop/].map((text) => expect.stringMatching(text)),
  );
  const boxes = await Promise.all((await page.locator(".loop:visible .pane").all()).map((pane) => pane.boundingBox()));
  expect(new Set(boxes.slice(0, 3).map(({ y }) => y)).size).toBe(1);

  await page.locator("#loops .name", { hasText: "main" }).click();
  expect((await texts(".loop:visible .pane"))[0]).toMatch(/msr fpcr, xzr\s*side exit: FPCR write 20/);
  await page.goBack();
  await expect.poll(() => texts(".loop:visible h2")).toEqual(["#1 kernel+0x4"]);

  const width = async (name) => (await page.locator("#icicle button", { hasText: name }).boundingBox()).width;
  expect(await texts("#icicle button")).toEqual(["all", "main", "kernel"]);
  expect((await width("kernel")) / (await width("all"))).toBeCloseTo(4040 / 4121, 3);
  await page.locator("#icicle button", { hasText: "kernel" }).click();
  expect(await width("kernel")).toBe(await width("all"));
  expect(errors).toEqual([]);
  expect(requests).toHaveLength(1);
});

testWith("chromium")("a symbol and a path stay text, and a loop that was interpreted has its code too", async () => {
  const { page, errors, requests, texts } = await open({ kernel: HOSTILE, program: HOSTILE });
  const shown = String.raw`</script><img src=x onerror="window.hacked=1">'"&amp;\u{1b}[2J\u{1b}]0;title\u{7}\u{d}\u{a}\u{202e}<!--`;
  expect(await texts("h1")).toEqual([shown]);
  expect(await page.title()).toBe(`${shown} - a64jit profile`);
  expect(await texts("#loops .name")).toEqual([`${shown}+0x4`, "main+0x4"]);
  expect(await page.locator("#loops .name").first().getAttribute("title")).toBe(`${shown}+0x4`);
  expect(await texts("#icicle button")).toEqual(["all", "main", shown]);
  expect(await page.evaluate(() => [window.hacked, document.images.length])).toEqual([undefined, 0]);
  expect((await texts(".loop:visible .pane"))[2]).toMatch(/^JavaScript, as it would be.*for \(; ; \)/s);
  expect(errors).toEqual([]);
  expect(requests).toHaveLength(1);
});

testWith("chromium", "gcc")("the command's page for a whole program opens at its costliest loop", async () => {
  const cwd = scratch();
  copyFileSync(guest("profile/filter.c"), join(cwd, "filter"));
  expect(a64jit(["profile", "--html", "profile.html", "filter"], { cwd }).status).toBe(0);
  const { page, errors } = await openPage(pathToFileURL(join(cwd, "profile.html")).href, { width: 1500, height: 1060 });
  expect(await page.locator(".loop:visible").textContent()).toMatch(/^#1 fir\+.*3,276,800\s*\w+\s*fmla v/s);
  expect(await page.locator("#loops tr", { hasText: "echo" }).textContent()).toContain("denormal");
  // With SCREENSHOTS=1, the test makes the picture in the manual.
  if (process.env.SCREENSHOTS) {
    const file = join(cwd, "profile.html");
    writeFileSync(file, readFileSync(file, "utf8").replaceAll(`${cwd}/`, ""));
    await page.reload();
    await page.screenshot({ path: join(ROOT, "docs/profile.png") });
  }
  expect(errors).toEqual([]);
});
