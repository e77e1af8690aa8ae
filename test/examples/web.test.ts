import { join } from "node:path";
import { build, createServer, preview } from "vite";
import { expect, onTestFinished } from "vitest";
import { openPage } from "../support/browser.js";
import { scratch } from "../support/command.js";
import { ROOT, testWith } from "../support/environment.js";

const LOCAL = { host: "127.0.0.1", port: 0 };
const config = () => ({ root: join(ROOT, "examples/web"), logLevel: "error", build: { outDir: scratch() } });

const SERVERS = {
  "development server": () => createServer({ ...config(), server: LOCAL }).then((server) => server.listen()),
  "production build": async () => {
    const settings = config();
    await build(settings);
    return preview({ ...settings, preview: LOCAL });
  },
};

for (const [name, serve] of Object.entries(SERVERS)) {
  testWith("chromium")(`the page draws, counts and shows its code in each tier, from Vite's ${name}`, async () => {
    const server = await serve();
    onTestFinished(() => server.close());
    const { page, errors } = await openPage(server.resolvedUrls.local[0]);
    const shows = (id, pattern) => expect.poll(() => page.textContent(id), { timeout: 90_000 }).toMatch(pattern);
    const colours = () =>
      page.evaluate(
        () =>
          new Set(
            new Uint32Array(document.querySelector("canvas").getContext("2d").getImageData(0, 0, 480, 360).data.buffer),
          ).size,
      );

    await shows("#frames", /^\d\d/);
    await shows("#speed", /^[\d.]+M$/);
    await shows("#code", /loop \$L[\s\S]*f32x4/);
    expect(await colours()).toBeGreaterThan(200);

    await page.getByLabel("interpreter").check();
    await shows("#code", /Nothing is compiled/);
    await shows("#regions", /^0$/);
    await page.getByLabel("js").check();
    await shows("#code", /for \(; ; \)[\s\S]*fround/);
    await shows("#frames", /^\d\d/);
    // With SCREENSHOTS=1, the test makes the picture in the README.
    if (process.env.SCREENSHOTS) await page.screenshot({ path: join(ROOT, "docs/web.png") });
    await page.getByLabel("wasm").check();
    await shows("#code-title", /Generated WebAssembly/);
    expect(errors).toEqual([]);
  });
}
