/** What the build knows of the guest's processor. */

import { I386 } from '../../arch';
import { Elf, isElfFor, isProgramFor } from '../../formats/elf/elf';
import { UserError } from '../../user-error';

export * from './x86/segment-variables';

/** A build makes ELF files for the host too, such as mkfs. */
export const isGuestElf = (bytes: Uint8Array): boolean => isElfFor(bytes, I386);
export const isGuestProgram = (bytes: Uint8Array): boolean => isProgramFor(bytes, I386);

export function parseGuestElf(bytes: Uint8Array): Elf {
  if (!isGuestElf(bytes)) throw new UserError('not an ELF file for the i386');
  return new Elf(bytes);
}
