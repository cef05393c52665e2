import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from '../support/scratch';

const SECTOR_BYTES = 512;
const LINK = ['-m32', '-nostdlib', '-static', '-Wl,--oformat=binary,--build-id=none,-Ttext=0x7c00'];

/** Flat 32-bit segments, with interrupts off. */
const INTO_PROTECTED_MODE = `
  .code16
  cli; mov $2, %al; out %al, $0x92; lgdt gdt_pointer
  mov %cr0, %eax; inc %ax; mov %eax, %cr0; ljmp $8, $flat
  gdt: .quad 0, 0x00cf9b000000ffff, 0x00cf93000000ffff
  gdt_pointer: .word 23; .long gdt
  .code32
  flat: mov $16, %eax; mov %eax, %ds; mov %eax, %es; mov %eax, %ss`;

export function bootable(code: ArrayLike<number>): Uint8Array {
  const sector = new Uint8Array(SECTOR_BYTES);
  sector.set(code);
  sector.set([0x55, 0xaa], SECTOR_BYTES - 2);
  return sector;
}

/** Code for a boot sector that runs a few lines of assembly in ring 0, with no IDT and no paging. */
export function assemble(assembly: string): Uint8Array {
  const image = join(scratchFolder(), 'image');
  execFileSync('gcc', [...LINK, '-x', 'assembler', '-', '-o', image], {
    input: `.globl _start; _start: ${INTO_PROTECTED_MODE}\n${assembly}\n`,
    stdio: 'pipe',
  });
  return readFileSync(image);
}

export const bootSector = (assembly: string): Uint8Array => bootable(assemble(assembly));
