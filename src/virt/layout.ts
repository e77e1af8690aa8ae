/** Where everything is on the board. The numbers are those of QEMU's `virt`, so that what was built for it runs here. */

/** A device's physical addresses, and its interrupt's ID at the GIC. */
export interface Place {
  readonly address: number;
  readonly size: number;
  readonly interrupt: number;
}

export const RAM_ADDRESS = 0x4000_0000;
export const GIC_DISTRIBUTOR = { address: 0x800_0000, size: 0x1_0000 } as const;
export const GIC_CPU_INTERFACE = { address: 0x801_0000, size: 0x1_0000 } as const;
export const UART: Place = { address: 0x900_0000, size: 0x1000, interrupt: 33 };
export const RTC: Place = { address: 0x901_0000, size: 0x1000, interrupt: 34 };

/** The interrupt IDs of each core's timers. Only the physical and the virtual one exist without EL2 and EL3. */
export const TIMER_INTERRUPTS = { secure: 29, physical: 30, virtual: 27, hypervisor: 26 } as const;

export const VIRTIO = { address: 0xa00_0000, slotSize: 0x200, slots: 32, firstInterrupt: 48 } as const;

/** Virtio devices fill the slots from the last one down. */
export function virtioPlace(index: number): Place {
  const slot = VIRTIO.slots - 1 - index;
  const size = VIRTIO.slotSize;
  return { address: VIRTIO.address + slot * size, size, interrupt: VIRTIO.firstInterrupt + slot };
}

/** Whether a shared interrupt is wired to none of the board's own devices. */
export function isSpare(id: number): boolean {
  return id > RTC.interrupt && (id < VIRTIO.firstInterrupt || id >= VIRTIO.firstInterrupt + VIRTIO.slots);
}

export const MAX_CORES = 4;
export const DEFAULT_MEMORY_MIB = 512;
