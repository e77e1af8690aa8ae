// Runs the guest in one tier, and reports to the page. The page starts a new worker for each change of tier.
import { Cpu, type Tier } from "a64jit";
import guestUrl from "./guest.bin?url&no-inline";
import type { Start, Update } from "./messages.js";

const [ROM, RAM, SIZE, FRAMEBUFFER] = [0x10000, 0x20000, 0x10000, 0x100000];
const SLICE = 20_000;
/** A frame that takes longer than this is shown as it is drawn. */
const PAINT_MILLISECONDS = 250;
const REPORT_MILLISECONDS = 500;

const send = (update: Update, transfer: Transferable[] = []): void => postMessage(update, { transfer });

function boot(tier: Tier, guest: Uint8Array, bytes: number): Cpu {
  const cpu = new Cpu({ tier });
  cpu.memory.map(ROM, SIZE, "rx");
  cpu.memory.write(ROM, guest);
  cpu.memory.map(RAM, SIZE, "rw");
  cpu.memory.map(FRAMEBUFFER, Math.ceil(bytes / 4096) * 4096, "rw");
  cpu.pc = ROM;
  cpu.sp = RAM + SIZE;
  return cpu;
}

function run(cpu: Cpu, bytes: number): never {
  let [painted, reported] = [performance.now(), performance.now()];
  let [instructions, frames] = [0, 0];
  for (;;) {
    const stop = cpu.run({ maxInstructions: SLICE });
    if (stop.reason !== "limit" && stop.reason !== "svc") throw new Error(`the guest stopped: ${stop.reason}`);
    instructions += stop.instructions;
    if (stop.reason === "svc") frames++;
    const now = performance.now();
    if (stop.reason === "svc" || now - painted > PAINT_MILLISECONDS) {
      const buffer = cpu.memory.read(FRAMEBUFFER, bytes).buffer as ArrayBuffer;
      send({ pixels: buffer }, [buffer]);
      painted = now;
    }
    if (now - reported > REPORT_MILLISECONDS) {
      const speed = (1000 * instructions) / (now - reported);
      send({ report: { speed, frames, stats: cpu.stats, hottest: cpu.compiledRegions()[0] } });
      [reported, instructions] = [now, 0];
    }
  }
}

self.onmessage = async ({ data: { tier, bytes } }: MessageEvent<Start>): Promise<void> => {
  try {
    const guest = new Uint8Array(await (await fetch(guestUrl)).arrayBuffer());
    run(boot(tier, guest, bytes), bytes);
  } catch (error) {
    send({ error: error instanceof Error ? error.message : String(error) });
  }
};
