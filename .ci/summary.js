// Ends a CI run with its counts. A test that was skipped counts as failed.
import { readFileSync } from "node:fs";

const { testResults } = JSON.parse(readFileSync(process.argv[2], "utf8"));
const tests = testResults.flatMap(({ name, assertionResults }) =>
  assertionResults.length > 0 ? assertionResults : { fullName: name, status: "did not run" },
);
const failed = tests.filter(({ status }) => status !== "passed");
for (const { status, fullName } of failed) console.log(`${status}: ${fullName}`);
console.log(`${tests.length - failed.length} passed, ${failed.length} failed`);
process.exitCode = failed.length > 0 || tests.length === 0 ? 1 : 0;
