import { utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { testWith } from "../../support/environment.js";
import { build, expectAsQemu, folder, testAsQemu } from "./support.js";

testAsQemu("files.c", {
  reading_and_writing: "files are read, written, sought and resized",
  opening: "each kind of path opens or fails with each flag",
  names: "names are made, linked, moved and removed",
  folders: "folders are listed",
  attributes: "modes, owners and times change",
  descriptors: "descriptors are duplicated, locked and limited",
  pipes: "pipes fill, empty, end and are polled",
  events: "epoll reports counters and timers",
  devices: "the devices and getrandom work",
  proc: "/proc/self describes the guest",
});

testWith("gcc", "qemu")("stat, statx and statfs fill in each field as the kernel does", () => {
  const cwd = folder();
  writeFileSync(join(cwd, "file"), "x".repeat(9999), { mode: 0o640 });
  utimesSync(join(cwd, "file"), 1_500_000_000.25, 1_600_000_000.5);
  expectAsQemu([build("files.c"), "layouts", "file"], { cwd });
});
