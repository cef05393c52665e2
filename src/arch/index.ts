import { isElfFor } from '../formats/elf/elf';
import type { Architecture } from './architecture';
import { X86 } from './x86/architecture';

export * from './architecture';
export type { Storage } from './data-flow';
export * from './instruction';
export * from './memory';
export * from './registers';
export { I386 } from './x86/elf-target';

const ARCHITECTURES: readonly Architecture[] = [X86];

/** A file that is for none of them gets the first, whose reader then says what is wrong with it. */
export function architectureOfElf(file: Uint8Array): Architecture {
  return ARCHITECTURES.find(({ elf }) => isElfFor(file, elf)) ?? ARCHITECTURES[0];
}
