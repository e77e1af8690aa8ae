import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { testWith } from "../../support/environment.js";
import { build, folder, run, testAsQemu } from "./support.js";

testAsQemu("connections.c", {
  streams: "a process connects to another by a path or an abstract name",
  refusals: "binding, listening and connecting fail for the right reasons",
  datagrams: "datagrams go to a name, and tell of their sender",
  passing: "a descriptor and credentials go from one process to another",
});

testWith("gcc")("a socket of the host's cannot be reached, nor one be made outside the grants", async () => {
  const [cwd, outside] = [folder(), folder()];
  const server = createServer().listen(join(cwd, "host"));
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const { stdout } = run([build("connections.c"), "reaching", "host", `${outside}/new`], { cwd });
  expect(stdout.replace(/^.*: /gm, "")).toMatch(/^ECONNREFUSED\nEADDRINUSE\nENOENT\n(ENOENT|EACCES)\n$/);
});
