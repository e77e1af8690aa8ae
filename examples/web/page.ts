// Shows what the worker sends: the guest's picture, its speed and its hottest code.
import type { Tier } from "a64jit";
import type { Report, Start, Update } from "./messages.js";

function element<Kind extends HTMLElement>(id: string): Kind {
  const found = document.querySelector<Kind>(`#${id}`);
  if (found === null) throw new Error(`the page has no element "${id}"`);
  return found;
}

const canvas = element<HTMLCanvasElement>("screen");
const tiers = element<HTMLFormElement>("tiers");
const { width, height } = canvas;
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
let worker: Worker | undefined;

function showCode(title: string, source: string): void {
  element("code-title").textContent = title;
  // Left alone while it is the same, so that it can be scrolled and selected.
  if (element("code").textContent !== source) element("code").textContent = source;
}

function showReport({ speed, frames, stats, hottest }: Report): void {
  element("speed").textContent = compact.format(speed);
  element("frames").textContent = String(frames);
  element("regions").textContent = String(stats.regionsCompiled);
  if (hottest === undefined) {
    showCode("No generated code", `// Nothing is compiled: ${stats.compilerUnavailable ?? "all code is interpreted"}.`);
  } else {
    const share = Math.round(
      (100 * hottest.instructions) / (stats.compiledInstructions + stats.interpretedInstructions),
    );
    const language = hottest.tier === "js" ? "JavaScript" : "WebAssembly";
    showCode(
      `Generated ${language} for 0x${hottest.start.toString(16)}: ${share}% of all instructions`,
      hottest.source,
    );
  }
}

function showPixels(pixels: ArrayBuffer): void {
  canvas.getContext("2d")?.putImageData(new ImageData(new Uint8ClampedArray(pixels), width, height), 0, 0);
}

function start(): void {
  worker?.terminate();
  for (const id of ["speed", "frames", "regions"]) element(id).textContent = "–";
  showCode("Starting", "");
  worker = new Worker(new URL("./worker.ts", import.meta.url), { type: "module" });
  worker.onmessage = ({ data }: MessageEvent<Update>): void => {
    if ("pixels" in data) showPixels(data.pixels);
    else if ("report" in data) showReport(data.report);
    else showCode("The guest cannot run", data.error);
  };
  worker.postMessage({ tier: new FormData(tiers).get("tier") as Tier, bytes: 4 * width * height } satisfies Start);
}

tiers.addEventListener("change", start);
start();
