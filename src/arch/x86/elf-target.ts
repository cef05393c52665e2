import type { ElfTarget } from '../../formats/elf/elf';

export const I386: ElfTarget = { name: '32-bit x86', machine: 3, addressSize: 4 };
