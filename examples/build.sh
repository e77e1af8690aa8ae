#!/bin/sh
# Rebuilds the examples' committed guests from their C sources. It needs aarch64-linux-gnu-gcc.
set -e
cd "$(dirname "$0")"
cc="aarch64-linux-gnu-gcc -O2 -ffreestanding -nostdlib -static -fno-pie -fno-asynchronous-unwind-tables -Wl,--build-id=none"

$cc -s -Wl,-z,max-page-size=4096 demo/guest.c -o demo/guest.elf
$cc -mgeneral-regs-only -T flat.ld machine/guest.c -o machine/guest.elf
$cc -mgeneral-regs-only -T flat.ld fuzzer/guest.c -o fuzzer/guest.elf
$cc -T flat.ld web/guest.c -o web/guest.elf
for example in machine fuzzer web; do
  aarch64-linux-gnu-objcopy -O binary $example/guest.elf $example/guest.bin
  rm $example/guest.elf
done
chmod -x demo/guest.elf machine/guest.bin fuzzer/guest.bin web/guest.bin
