// Hands the chosen files to a worker, and is the terminal of the machine that runs there.
import { FitAddon } from "@xterm/addon-fit";
import { Terminal } from "@xterm/xterm";
import type { Boot, FromWorker, ToWorker } from "./messages.js";

const form = document.querySelector("#machine") as HTMLFormElement;
const status = document.querySelector("#status") as HTMLElement;
const screen = document.querySelector("#terminal") as HTMLElement;
const terminal = new Terminal({ cursorBlink: true, fontSize: 14, scrollback: 10_000 });
const fitter = new FitAddon();
let worker: Worker | undefined;

const send = (message: ToWorker): void => worker?.postMessage(message);

/** A file input with nothing chosen gives an empty file, and an empty initrd is none. */
function chosen(): Boot {
  const fields = new FormData(form);
  return {
    kernel: fields.get("kernel") as File,
    initrd: fields.get("initrd") as File,
    commandLine: fields.get("commandLine") as string,
    memoryMiB: Number(fields.get("memoryMiB")),
    cores: Number(fields.get("cores")),
  };
}

function boot(event: SubmitEvent): void {
  event.preventDefault();
  worker?.terminate();
  terminal.reset();
  terminal.focus();
  status.textContent = "Loading.";
  worker = new Worker(new URL("./worker.ts", import.meta.url), { type: "module" });
  worker.onmessage = ({ data }: MessageEvent<FromWorker>): void => {
    if ("output" in data) terminal.write(data.output);
    else status.textContent = data.status;
  };
  worker.onerror = (): void => {
    status.textContent = "The worker has failed.";
  };
  send({ boot: chosen() });
}

terminal.loadAddon(fitter);
terminal.open(screen);
terminal.onData((keys) => send({ keys }));
new ResizeObserver(() => fitter.fit()).observe(screen);
form.addEventListener("submit", boot);
