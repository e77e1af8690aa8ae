import { onTestFinished } from "vitest";
import { launchChromium } from "../../bench/chromium.js";
import { CHROMIUM } from "./environment.js";

/** A page in a headless Chromium that lasts until the end of the test, and the errors that it has reported. */
export async function openPage(url, viewport = { width: 1240, height: 680 }) {
  const browser = await launchChromium(CHROMIUM);
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport });
  const [errors, requests] = [[], []];
  page.on("pageerror", (error) => errors.push(error.message));
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  page.on("request", (request) => requests.push(request.url()));
  await page.goto(url);
  return { page, errors, requests };
}
