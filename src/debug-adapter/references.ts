/**
 * The names that clients are given for places in memory. Every program begins at address 0, and
 * clients keep references from one stop to the next, so an address in a process says whose it is:
 * `0x0000012c@103` is in thread 103, and `0x0000012c@103:ls` in the code of `ls` there. A plain
 * address is as the thread that stopped sees it.
 */

import type { Guest, MachineFrame, Thread } from '../guest';
import { hex, type Place } from '../symbols';
import { UserError } from '../user-error';
import type { Session } from './session';

export interface Reference {
  readonly address: number;
  readonly threadId?: number;
  readonly program?: string;
}

function formatReference({ address, threadId, program }: Reference): string {
  const inThread = threadId === undefined ? '' : `@${threadId}`;
  return hex(address, 8) + inThread + (program === undefined ? '' : `:${program}`);
}

export function parseReference(text: string): Reference {
  const [, address, id, program] =
    /^(0x0*[\da-f]{1,9}|\d{1,10})(?:@(\d+))?(?::(.+?))?(?:#\d+)?$/i.exec(text) ?? [];
  if (!address) throw new UserError(`"${text.slice(0, 40)}" is not a memory reference.`);
  return { address: Number(address), threadId: id ? Number(id) : undefined, program };
}

export function dataReference({ symbols }: Guest, thread: Thread, address: number): string {
  const threadId = symbols.isKernelAddress(address) ? undefined : thread.id;
  return formatReference({ address, threadId });
}

/**
 * For the instruction at which a frame goes on. VS Code never asks twice about one reference, even
 * after a restart, so there those of a later build end in its number, as in `#2`.
 */
export function frameReference(session: Session, thread: Thread, frame: MachineFrame): string {
  const { client, rebuilds, target } = session;
  const program = frame.user ? target.guest.programOf(thread)?.name : undefined;
  const threadId = frame.user ? thread.id : undefined;
  const build = client.isVsCode && rebuilds > 0 ? `#${rebuilds}` : '';
  return formatReference({ address: frame.pc, threadId, program }) + build;
}

/** For an instruction of an image, in whichever process runs it. */
export function placeReference({ symbols }: Guest, { image, address }: Place): string {
  const program = symbols.programs.find((each) => each === image)?.name;
  return formatReference({ address, program });
}
