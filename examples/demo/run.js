// What `npm start` runs: one guest, in the interpreter and then compiled.
import { readFileSync } from "node:fs";
import { runProgram } from "a64jit/linux";

const guest = readFileSync(new URL("guest.elf", import.meta.url));

function run(tier) {
  const chunks = [];
  const started = performance.now();
  const { stats } = runProgram(guest, { tier, stdout: { write: (bytes) => chunks.push(bytes) } });
  return { output: Buffer.concat(chunks).toString(), milliseconds: performance.now() - started, stats };
}

const compiled = run("auto");
const { compiledInstructions, interpretedInstructions } = compiled.stats;
console.log(compiled.output);
console.log(`${(compiledInstructions + interpretedInstructions).toLocaleString("en")} instructions`);
console.log(`compiled code: ${compiled.milliseconds.toFixed(0).padStart(6)} ms, translation included`);
const interpreted = run("interpreter");
const same = interpreted.output === compiled.output;
console.log(
  `interpreter:   ${interpreted.milliseconds.toFixed(0).padStart(6)} ms, ${same ? "the same" : "ANOTHER"} picture`,
);
process.exitCode = same ? 0 : 1;
