// Installs the dependencies if the lock file has changed since they were, and builds the package.
import { execSync } from "node:child_process";
import { statSync } from "node:fs";

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const isInstalled =
  modified("node_modules/.package-lock.json") >= modified("package-lock.json") && modified("node_modules/vitest") > 0;

// Installing builds too, through the prepare script.
execSync(isInstalled ? "npm run -s build" : "npm ci --include=dev --no-audit --no-fund", { stdio: "inherit" });
