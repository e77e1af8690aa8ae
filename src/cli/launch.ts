#!/usr/bin/env node
/** The executable. It runs the bundled command from bytecode that the build saved, which halves the start-up. */

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { Script } from "node:vm";
import { readBytecode } from "./bytecode.js";

const filename = join(__dirname, process.argv[2] === "run" ? "run.js" : "command.js");
const script = new Script(readFileSync(filename, "latin1"), {
  filename,
  cachedData: readBytecode(`${filename}.cache`),
});
script.runInThisContext()(createRequire(filename), filename);
