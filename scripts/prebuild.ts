/** Writes jit/targets/prebuilt.js, which jit/targets/prebuilt.d.ts describes. Its argument is the hash of the source. */

import { writeFileSync } from "node:fs";
import { coldModule } from "../jit/targets/interpreter/build/loop.js";
import { sweep } from "../jit/targets/interpreter/build/sweep.js";
import { packCatalogue } from "../jit/targets/interpreter/catalogue.js";
import { driverModule } from "../jit/targets/wasm/driver.js";

const { handlers, catalogue } = sweep();
const constants = { BUILD: process.argv[2], HANDLER_COUNT: handlers.size, HANDLERS: [...handlers.keys()].join(" ") };
const binaries = {
  driverBytes: driverModule(),
  coldTierBytes: coldModule([...handlers.values()]),
  catalogueBytes: packCatalogue(catalogue),
};
const lines = [
  'import { decodeBase64 } from "./shared/base64.js";',
  ...Object.entries(constants).map(([name, value]) => `export const ${name} = ${JSON.stringify(value)};`),
  ...Object.entries(binaries).map(
    ([name, bytes]) => `export const ${name} = () => decodeBase64("${Buffer.from(bytes).toString("base64")}");`,
  ),
];
writeFileSync("jit/targets/prebuilt.js", `${lines.join("\n")}\n`);
