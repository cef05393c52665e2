/**
 * The names that clients are given for places in memory. Every program begins at address 0, and
 * clients keep references from one stop to the next, so an address in a process says whose it is:
 * `0x0000012c@103` is in thread 103, and `0x0000012c@103:ls` in the code of `ls` there. A plain
 * address is as the thread that stopped sees it.
 */

import type { Address } from '../../emulator';
import { formatAddress } from '../arch';
import type { Guest, MachineFrame, Thread } from '../guest';
import type { Place } from '../symbols';
import { UserError } from '../user-error';

export interface Reference {
  readonly address: Address;
  readonly threadId?: number;
  readonly program?: string;
}

function formatReference(guest: Guest, { address, threadId, program }: Reference): string {
  const inThread = threadId === undefined ? '' : `@${threadId}`;
  const inProgram = program === undefined ? '' : `:${program}`;
  return formatAddress(address, guest.architecture) + inThread + inProgram;
}

export function parseReference(text: string): Reference {
  const [, address, id, program] =
    /^(0x0*[\da-f]{1,10}|\d{1,12})(?:@(\d+))?(?::(.+?))?(?:#\d+)?$/i.exec(text) ?? [];
  if (!address) throw new UserError(`"${text.slice(0, 40)}" is not a memory reference.`);
  return { address: Number(address), threadId: id ? Number(id) : undefined, program };
}

export function dataReference(guest: Guest, thread: Thread, address: Address): string {
  const threadId = guest.symbols.isKernelAddress(address) ? undefined : thread.id;
  return formatReference(guest, { address, threadId });
}

/** For the instruction at which a frame goes on. A `build` other than 0 is added, as in `#2`. */
export function frameReference(
  guest: Guest,
  thread: Thread,
  frame: MachineFrame,
  build: number,
): string {
  const program = frame.user ? guest.programOf(thread)?.name : undefined;
  const threadId = frame.user ? thread.id : undefined;
  const reference = formatReference(guest, { address: frame.pc, threadId, program });
  return build > 0 ? `${reference}#${build}` : reference;
}

/** For an instruction of an image, in whichever process runs it. */
export function placeReference(guest: Guest, { image, address }: Place): string {
  const program = guest.symbols.programs.find((each) => each === image)?.name;
  return formatReference(guest, { address, program });
}
