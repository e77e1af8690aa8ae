// Starts Chromium, for the benchmark and for the tests.
import { type Browser, chromium } from "playwright-core";

/** These keep the browser off the network. */
const FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"];

export function launchChromium(executablePath: string): Promise<Browser> {
  return chromium.launch({ executablePath, args: FLAGS });
}
