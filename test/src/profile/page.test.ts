import { copyFileSync, readFileSync, statSync, writeFileSync } from "node:fs";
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

  expect(await texts(".loop:visible h3:visible")).toEqual(["Source", "Disassembly"]);
  expect((await texts(".loop:visible .pane"))[1]).toMatch(/1,000\s*10020\s*fmla v0.4s, v1.4s, v1.4s/);
  await page.getByRole("tab", { name: "IR, JavaScript" }).click();
  expect(await texts(".loop:visible h3:visible")).toEqual(["Optimised IR", "JavaScript", "WebAssembly"]);
  const [ir, javascript, wasm] = await texts(".pane:visible");
  expect([ir, javascript, wasm]).toEqual(
    [/fma\.f32x4/, /for \(; ; \)/, /loop/].map((text) => expect.stringMatching(text)),
  );
  const boxes = await Promise.all((await page.locator(".pane:visible").all()).map((pane) => pane.boundingBox()));
  expect(new Set(boxes.map(({ y }) => y)).size).toBe(1);

  await page.locator("#loops .name", { hasText: "main" }).click();
  expect((await texts(".loop:visible .pane"))[1]).toMatch(/msr fpcr, xzr\s*side exit: FPCR write 20/);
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
  expect(await texts("#functions .name")).toEqual([shown, "main"]);
  expect(await page.locator("#loops .name").first().getAttribute("title")).toBe(`${shown}+0x4`);
  expect(await texts("#icicle button")).toEqual(["all", "main", shown]);
  expect(await page.evaluate(() => [window.hacked, document.images.length])).toEqual([undefined, 0]);
  await page.getByRole("tab", { name: "IR, JavaScript" }).click();
  expect((await texts(".pane:visible"))[1]).toMatch(/^JavaScript, as it would be.*for \(; ; \)/s);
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
  expect(errors).toEqual([]);
});

testWith("chromium", "g++")(
  "a C++ program's page is small, and has each loop's source beside its instructions",
  async () => {
    const cwd = scratch();
    copyFileSync(guest("profile/templates.cc", "-O2 -g", "g++"), join(cwd, "templates"));
    expect(a64jit(["profile", "--html", "profile.html", "templates"], { cwd }).status).toBe(0);
    const file = join(cwd, "profile.html");
    expect(statSync(file).size).toBeLessThan(2e6);
    const { page, errors, requests } = await openPage(pathToFileURL(file).href, { width: 1400, height: 1000 });
    const texts = (selector) => page.locator(selector).allTextContents();
    expect((await texts("#loops .name"))[0]).toBe("geometry::dot<float> geometry.h:9");
    expect((await texts(".loop:visible .remarks"))[0]).toMatch(
      /^inlined into main at templates.cc:28Floating point is left scalar/,
    );
    const [source, disassembly] = await Promise.all(
      (await page.locator(".pane:visible").all()).map((pane) => pane.boundingBox()),
    );
    expect([disassembly.y, disassembly.x > source.x]).toEqual([source.y, true]);

    // The line's three instructions are two loads and a fused multiply-add, in each of 200 * 1,000 iterations.
    await page.locator(".loop:visible tr", { hasText: "sum += a[i] * b[i];" }).hover();
    expect(await texts(".linked .count")).toEqual(["600,000", "200,000", "200,000", "200,000"]);
    expect((await texts(".linked .op")).map((text) => text.split(" ")[0])).toEqual(["ldr", "ldr", "fmadd"]);

    await page.locator("#loops tr", { hasText: "decay" }).click();
    expect(await texts(".loop:visible .text")).toContainEqual(
      expect.stringContaining('"</td><script>window.hacked = 1</script>" stays text'),
    );
    expect((await texts(".loop:visible .remarks"))[0]).toContain("It meets denormals");
    expect([await page.evaluate(() => window.hacked), errors, requests.length]).toEqual([undefined, [], 1]);

    // With SCREENSHOTS=1, the test makes the picture in the manual.
    if (process.env.SCREENSHOTS) {
      writeFileSync(file, readFileSync(file, "utf8").replaceAll(`${cwd}/`, "").replaceAll(ROOT, ""));
      await page.goto(pathToFileURL(file).href);
      await page.locator(".loop:visible tr", { hasText: "sum += a[i] * b[i];" }).hover();
      await page.screenshot({ path: join(ROOT, "docs/profile.png") });
    }
  },
);
