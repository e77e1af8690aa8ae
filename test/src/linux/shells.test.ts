/** Debian's own shells and tools, starting each other. For the shells, the host's builds say what is right. */

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { execute } from "../../support/command.js";
import { SYSROOT, testWith } from "../../support/environment.js";
import { folder, outcome, run } from "./support.js";

const test = testWith("linux", "sysroot");
const VARIABLES = { PATH: "/usr/bin:/bin", HOME: "/nonexistent", LC_ALL: "C", GIT_CONFIG_NOSYSTEM: "1" };

function folderWith(files) {
  const cwd = folder();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text, { mode: 0o755 });
  return cwd;
}

function runInSysroot(command, files) {
  const flags = ["-L", SYSROOT, ...Object.entries(VARIABLES).flatMap(([name, value]) => ["-E", `${name}=${value}`])];
  return run(command, { cwd: folderWith(files), flags });
}

function expectAsOnHost(script) {
  const expected = outcome(execute("./script", [], { cwd: folderWith({ script }), env: VARIABLES }));
  expect(expected).toEqual({ stdout: expect.stringMatching(/./), stderr: "", status: 0 });
  expect(runInSysroot(["./script"], { script })).toEqual(expected);
}

test("a dash script has pipelines, substitutions, jobs and traps", () =>
  expectAsOnHost(`#!/bin/dash
seq 20000 | grep 7 | sort -r | head -n 2
echo "$(cat <<END | tr a-z A-Z
here $((6 * 7))
END
)"
{ echo one; /bin/echo two; (echo three); } >file; cat file
printf 'echo "no first line: $1"' >plain; chmod +x plain; ./plain word
trap 'echo trapped' USR1; dash -c 'kill -USR1 $PPID; exit 3'; echo $?
sleep 100 & kill $!; wait $! 2>/dev/null; echo $?
timeout 0.05 sleep 100; echo $?
./absent 2>/dev/null; echo $?
`));

test("a bash script has process substitution, a coprocess, a FIFO and job control", () =>
  expectAsOnHost(`#!/usr/bin/env bash
yes | head -n 1; echo "\${PIPESTATUS[*]}"
paste <(seq 2) <(seq 3 4)
coproc cat; echo echoed >&"\${COPROC[1]}"; read -r line <&"\${COPROC[0]}"; echo "$line"; kill $!; wait $!
mkfifo fifo; cat fifo & echo through >fifo; wait
exec 2>/dev/null; set -m; (sleep 100; true) & kill -STOP %%; wait %%; echo $?; kill -KILL %%
`));

test("make -j2 runs two recipes at once, in itself and in a make that it starts", () => {
  // Each recipe waits for the other, so they cannot be run in turn.
  const Makefile = [
    "all: ; @mkfifo meeting && $(MAKE) --no-print-directory joined && cat joined",
    "joined: heard said ; @cat $^ >$@",
    "heard: ; @tr a-z A-Z <meeting >$@",
    "said: ; @echo word | tee meeting >$@",
  ].join("\n");
  expect(runInSysroot(["make", "-j2"], { Makefile })).toEqual({ stdout: "WORD\nword\n", stderr: "", status: 0 });
});

test("git gc packs a repository, which is then whole", () => {
  const script = `#!/bin/sh -e
git init -q -b main .; seq 1000 >file; git add file; git -c user.name=n -c user.email=e commit -qm first
git gc -q; git count-objects -v | grep -E '^(count|in-pack|packs):'; git fsck; git show HEAD:file | tail -n 1
`;
  expect(runInSysroot(["./script"], { script })).toEqual({
    stdout: "count: 0\nin-pack: 3\npacks: 1\n1000\n",
    stderr: "",
    status: 0,
  });
});
