import { expect } from "vitest";
import { machines } from "../../../src/cpu.js";
import { runProgram } from "../../../src/linux/index.js";
import { testWith } from "../../support/environment.js";
import { build } from "./support.js";

testWith("gcc")("an ordinary process is laid out so that no access waits for the page table", () => {
  const cpus = [];
  const options = { args: ["anonymous"], stdout: { write() {} }, onCpu: (cpu) => cpus.push(cpu) };
  expect(runProgram(build("memory.c"), options).status).toBe(0);
  expect(cpus.map((cpu) => machines.get(cpu).core.space.addressing)).toEqual(["flat"]);
});
