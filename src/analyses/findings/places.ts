import { basename } from 'node:path';
import { formatAddress } from '../../arch';
import { describeThread, type Frame, type Guest, stackOf, type Thread } from '../../guest';
import type { FindingPlace, PlaceFrame } from './finding';

export interface PlaceOptions {
  readonly role: string;
  readonly description: string;
  /** How many of the innermost frames only did as they were told. By default, none. */
  readonly hide?: (frames: readonly Frame[]) => number;
}

export function toPlaceFrame({ name, source, trap, image, pc }: Frame): PlaceFrame {
  const address = image && !source ? formatAddress(pc, image.architecture) : undefined;
  return { function: name, file: source?.file, line: source?.line, address, trap: trap?.name };
}

/** Where a thread is now. For an instruction to be its top line, the machine must be just before it. */
export function placeOf(
  guest: Guest,
  thread: Thread,
  { role, description, hide }: PlaceOptions,
  frames: readonly Frame[] = stackOf(guest, thread),
): FindingPlace {
  const hiddenFrames = Math.max(0, Math.min(hide?.(frames) ?? 0, frames.length - 1));
  const stack = frames.slice(hiddenFrames).map(toPlaceFrame);
  const { function: name = 'an unknown place', file, line } = stack.at(0) ?? {};
  return {
    role,
    description,
    function: name,
    file,
    line,
    position: guest.machine.position,
    threadId: thread.id,
    thread: describeThread(thread),
    hiddenFrames,
    stack,
  };
}

/** As in `proc.c:212`. Code with no line is told by its function. */
export function lineOf({ function: name, file, line }: PlaceFrame): string {
  return file === undefined ? name : `${basename(file)}:${line}`;
}
