/** The cores and the devices, wired together. */

import { times } from "../../runtime/bits.js";
import { Cpu, type CpuOptions, type Device, type Memory } from "../index.js";
import { Clock } from "./clock.js";
import { Core } from "./core.js";
import { Gic } from "./devices/gic/gic.js";
import { Pl031 } from "./devices/pl031.js";
import type { Power } from "./devices/psci.js";
import { type Drive, VirtioBlock } from "./devices/virtio/block.js";
import { VirtioMmio } from "./devices/virtio/mmio.js";
import {
  GIC_CPU_INTERFACE,
  GIC_DISTRIBUTOR,
  RAM_ADDRESS,
  RTC,
  TIMER_INTERRUPTS,
  UART,
  VIRTIO,
  virtioPlace,
} from "./layout.js";
import { Serial } from "./serial.js";
import { TimerOutput } from "./timer-output.js";

export interface Parts {
  readonly cores: number;
  readonly ramSize: number;
  readonly drives: readonly Drive[];
  readonly onOutput: (bytes: Uint8Array) => void;
  readonly cpu: CpuOptions;
}

const MPIDR_RES1 = 2 ** 31;

export class Board implements Power {
  readonly clock: Clock = new Clock();
  readonly memory: Memory;
  readonly cores: readonly Core[];
  readonly gic: Gic;
  readonly serial: Serial;
  readonly disks: readonly VirtioMmio[];
  /** How the guest has ended, once it has. */
  ending: "poweroff" | "reboot" | undefined = undefined;
  private readonly rtc: Pl031;
  private readonly timers: readonly TimerOutput[];

  constructor({ cores, ramSize, drives, onOutput, cpu }: Parts) {
    const options = { ...cpu, system: true, clock: this.clock.count };
    const first = new Cpu({ ...options, memoryReserve: ramSize });
    const { memory } = first;
    memory.map(RAM_ADDRESS, ramSize, "rwx");
    this.memory = memory;
    this.cores = times(cores, (index) => new Core(index === 0 ? first : new Cpu({ ...options, memory }), index));
    for (const { cpu, index } of this.cores) cpu.setSystemRegister("MPIDR_EL1", MPIDR_RES1 + index);

    const gic = new Gic(this.cores);
    this.gic = gic;
    this.timers = this.cores.flatMap(({ cpu, index }) =>
      (["virtual", "physical"] as const).map(
        (timer) => new TimerOutput(cpu, timer, this.clock, gic.line(TIMER_INTERRUPTS[timer], index)),
      ),
    );
    this.serial = new Serial(gic.line(UART.interrupt), onOutput);
    this.rtc = new Pl031(gic.line(RTC.interrupt));
    const ram = { memory, address: RAM_ADDRESS, size: ramSize };
    const transports = times(VIRTIO.slots, (index) => {
      const device = index < drives.length ? new VirtioBlock(drives[index]) : undefined;
      return new VirtioMmio(gic.line(virtioPlace(index).interrupt), ram, device);
    });
    this.disks = transports.slice(0, drives.length);

    memory.mapDevice(GIC_DISTRIBUTOR.address, GIC_DISTRIBUTOR.size, gic.distributor);
    memory.mapDevice(GIC_CPU_INTERFACE.address, GIC_CPU_INTERFACE.size, gic.cpuInterface);
    memory.mapDevice(UART.address, UART.size, this.serial.uart);
    memory.mapDevice(RTC.address, RTC.size, this.rtc);
    memory.mapDevice(
      VIRTIO.address,
      VIRTIO.slots * VIRTIO.slotSize,
      sideBySide(transports.toReversed(), VIRTIO.slotSize),
    );
  }

  /** Raises the interrupts that are due, and returns the milliseconds until the next one is. */
  poll(): number {
    const now = this.clock.milliseconds;
    this.serial.feed();
    let next = this.rtc.poll();
    for (const timer of this.timers) next = Math.min(next, timer.poll(now));
    return next;
  }

  get coreCount(): number {
    return this.cores.length;
  }

  isOn(core: number): boolean {
    return this.cores[core].state !== "off";
  }

  turnOn(core: number, entry: bigint, context: bigint): void {
    const { cpu } = this.cores[core];
    cpu.reset();
    cpu.pc = entry;
    cpu.setX(0, context);
    this.cores[core].state = "running";
    for (const timer of this.timers) timer.refresh();
  }

  turnOff(core: number): void {
    this.cores[core].state = "off";
  }

  suspend(core: number): void {
    this.cores[core].state = "waiting";
  }

  shutDown(ending: "poweroff" | "reboot"): void {
    this.ending = ending;
  }
}

/** Devices that are smaller than a page, as one. */
function sideBySide(devices: readonly Required<Device>[], each: number): Device {
  return {
    read: (offset, size) => devices[Math.floor(offset / each)].read(offset % each, size),
    write: (offset, size, value) => devices[Math.floor(offset / each)].write(offset % each, size, value),
  };
}
