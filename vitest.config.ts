import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

export default defineConfig({
  // The command keeps translations, which tests must not leave in the user's own cache.
  test: {
    env: { XDG_CACHE_HOME: fileURLToPath(new URL(".cache/home", import.meta.url)) },
    include: ["test/**/*.test.ts"],
    testTimeout: 300_000,
    maxWorkers: "100%",
  },
});
