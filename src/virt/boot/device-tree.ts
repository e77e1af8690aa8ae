/** The board, as a kernel is told of it. */

import { times } from "../../../runtime/bits.js";
import { FIRST_PPI, FIRST_SPI } from "../devices/gic/interrupts.js";
import {
  GIC_CPU_INTERFACE,
  GIC_DISTRIBUTOR,
  type Place,
  RAM_ADDRESS,
  RTC,
  TIMER_INTERRUPTS,
  UART,
  virtioPlace,
} from "../layout.js";
import type { DeviceTreeNode } from "./flatten.js";

/** What differs from one board to another. */
export interface Hardware {
  readonly cores: number;
  readonly ramSize: number;
  readonly virtioDevices: number;
}

export interface Chosen {
  readonly commandLine: string;
  readonly kaslrSeed?: bigint;
  readonly initrd?: { readonly address: number; readonly size: number };
}

const Handle = { GIC: 1, CLOCK: 2 } as const;
const Kind = { SPI: 0, PPI: 1 } as const;
const Trigger = { RISING_EDGE: 1, HIGH_LEVEL: 4 } as const;
const PRESENT: readonly number[] = [];

const wide = (value: number): number[] => [Math.floor(value / 2 ** 32), value >>> 0];
const range = ({ address, size }: Omit<Place, "interrupt">): number[] => [...wide(address), ...wide(size)];
const named = (kind: string, address: number): string => `${kind}@${address.toString(16)}`;
const random = (size: number): Uint8Array => crypto.getRandomValues(new Uint8Array(size));

function primeCell(kind: string, place: Place, clocks: readonly string[]): DeviceTreeNode {
  return {
    [named(kind, place.address)]: {
      compatible: [`arm,${kind}`, "arm,primecell"],
      reg: range(place),
      interrupts: [Kind.SPI, place.interrupt - FIRST_SPI, Trigger.HIGH_LEVEL],
      clocks: clocks.map(() => Handle.CLOCK),
      "clock-names": clocks,
    },
  };
}

function virtio(index: number): [string, DeviceTreeNode] {
  const place = virtioPlace(index);
  const interrupts = [Kind.SPI, place.interrupt - FIRST_SPI, Trigger.RISING_EDGE];
  return [
    named("virtio_mmio", place.address),
    { compatible: "virtio,mmio", reg: range(place), interrupts, "dma-coherent": PRESENT },
  ];
}

function core(index: number): [string, DeviceTreeNode] {
  return [named("cpu", index), { device_type: "cpu", compatible: "arm,armv8", reg: index, "enable-method": "psci" }];
}

export function describeBoard(
  { cores, ramSize, virtioDevices }: Hardware,
  { commandLine, initrd, kaslrSeed }: Chosen,
): DeviceTreeNode {
  const serial = `/${named("pl011", UART.address)}`;
  const toEveryCore = (((1 << cores) - 1) << 8) | Trigger.HIGH_LEVEL;
  return {
    compatible: "linux,dummy-virt",
    model: "linux,dummy-virt",
    "#address-cells": 2,
    "#size-cells": 2,
    "interrupt-parent": Handle.GIC,
    "dma-coherent": PRESENT,
    psci: { compatible: ["arm,psci-1.0", "arm,psci-0.2"], method: "hvc" },
    [named("memory", RAM_ADDRESS)]: { device_type: "memory", reg: range({ address: RAM_ADDRESS, size: ramSize }) },
    cpus: { "#address-cells": 1, "#size-cells": 0, ...Object.fromEntries(times(cores, core)) },
    [named("intc", GIC_DISTRIBUTOR.address)]: {
      compatible: "arm,cortex-a15-gic",
      reg: [...range(GIC_DISTRIBUTOR), ...range(GIC_CPU_INTERFACE)],
      "interrupt-controller": PRESENT,
      "#interrupt-cells": 3,
      "#address-cells": 2,
      phandle: Handle.GIC,
    },
    timer: {
      compatible: ["arm,armv8-timer", "arm,armv7-timer"],
      interrupts: Object.values(TIMER_INTERRUPTS).flatMap((id) => [Kind.PPI, id - FIRST_PPI, toEveryCore]),
      "always-on": PRESENT,
    },
    "apb-pclk": {
      compatible: "fixed-clock",
      "#clock-cells": 0,
      "clock-frequency": 24_000_000,
      "clock-output-names": "clk24mhz",
      phandle: Handle.CLOCK,
    },
    ...primeCell("pl011", UART, ["uartclk", "apb_pclk"]),
    ...primeCell("pl031", RTC, ["apb_pclk"]),
    ...Object.fromEntries(times(virtioDevices, virtio)),
    aliases: { serial0: serial },
    chosen: {
      bootargs: commandLine,
      "stdout-path": serial,
      "linux,initrd-start": initrd && wide(initrd.address),
      "linux,initrd-end": initrd && wide(initrd.address + initrd.size),
      "rng-seed": random(32),
      "kaslr-seed": kaslrSeed === undefined ? random(8) : [Number(kaslrSeed >> 32n), Number(kaslrSeed & 0xffffffffn)],
    },
  };
}
