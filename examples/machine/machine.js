// A small computer around one Cpu: ROM, RAM, a UART, a timer and three firmware calls.
import { readFileSync } from "node:fs";
import { Cpu } from "a64jit";

const [ROM, RAM, SIZE, UART] = [0x10000, 0x20000, 0x10000, 0x09000000];
const [UART_DATA, UART_READY] = [0, 4];
const [POWER_OFF, SET_TIMER, END_INTERRUPT] = [0, 1, 2];

class Machine {
  cpu = new Cpu();
  /** Time is counted in instructions, so every run is the same. */
  now = 0;
  timer = { handler: 0n, period: 0, due: Number.POSITIVE_INFINITY };
  /** The state of the code that an interrupt has set aside. */
  interrupted = undefined;

  constructor(firmware, transmit) {
    const { memory } = this.cpu;
    memory.map(ROM, SIZE, "rx");
    memory.write(ROM, firmware);
    memory.map(RAM, SIZE, "rw");
    memory.mapDevice(UART, 0x1000, {
      read: (offset) => (offset === UART_READY ? 1n : 0n),
      write: (offset, _size, value) => {
        if (offset === UART_DATA) transmit(String.fromCharCode(Number(value & 0xffn)));
      },
    });
    this.cpu.pc = ROM;
    this.cpu.sp = RAM + SIZE;
  }

  /** Runs until the firmware powers off, and returns its status. */
  run() {
    for (;;) {
      // Interrupts are masked while one is being handled.
      const maxInstructions = this.interrupted ? Number.POSITIVE_INFINITY : Math.max(this.timer.due - this.now, 0);
      const stop = this.cpu.run({ maxInstructions });
      this.now += stop.instructions;
      if (stop.reason === "limit") this.interrupt();
      else if (stop.reason !== "svc") throw new Error(`${stop.reason} at 0x${stop.pc.toString(16)}`);
      else if (stop.immediate === POWER_OFF) return Number(this.cpu.getX(0));
      else if (stop.immediate === SET_TIMER) this.setTimer(this.cpu.getX(0), Number(this.cpu.getX(1)));
      else if (stop.immediate === END_INTERRUPT && this.interrupted) this.endInterrupt();
      else throw new Error(`unexpected SVC #${stop.immediate}`);
    }
  }

  /** A period of zero stops the timer. */
  setTimer(handler, period) {
    this.timer = { handler, period, due: period === 0 ? Number.POSITIVE_INFINITY : this.now + period };
  }

  interrupt() {
    const { cpu, timer } = this;
    this.interrupted = cpu.saveContext();
    cpu.pc = timer.handler;
    timer.due += timer.period;
  }

  endInterrupt() {
    this.cpu.restoreContext(this.interrupted);
    this.interrupted = undefined;
  }
}

const firmware = readFileSync(new URL("guest.bin", import.meta.url));
process.exitCode = new Machine(firmware, (text) => process.stdout.write(text)).run();
