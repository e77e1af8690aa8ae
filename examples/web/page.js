const element = (id) => document.getElementById(id);
const canvas = element("screen");
const { width, height } = canvas;
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
let worker;

function showCode(title, source) {
  element("code-title").textContent = title;
  // Left alone while it is the same, so that it can be scrolled and selected.
  if (element("code").textContent !== source) element("code").textContent = source;
}

function showReport({ speed, frames, stats, hottest }) {
  element("speed").textContent = compact.format(speed);
  element("frames").textContent = frames;
  element("regions").textContent = stats.regionsCompiled;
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

function start() {
  worker?.terminate();
  for (const id of ["speed", "frames", "regions"]) element(id).textContent = "–";
  showCode("Starting", "");
  worker = new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
  worker.onmessage = ({ data: { pixels, report, error } }) => {
    if (pixels) canvas.getContext("2d").putImageData(new ImageData(new Uint8ClampedArray(pixels), width, height), 0, 0);
    if (report) showReport(report);
    if (error) showCode("The guest cannot run", error);
  };
  worker.postMessage({ tier: element("tiers").elements.tier.value, bytes: 4 * width * height });
}

element("tiers").addEventListener("change", start);
start();
