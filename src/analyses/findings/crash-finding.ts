import { type Crash, type CrashKind, formatCrash, type Guest, stackOf } from '../../guest';
import type { Finding, FindingKind } from './finding';
import { lineOf, placeOf } from './places';

const KINDS: Record<CrashKind, { kind: FindingKind; role: string; description: string }> = {
  panic: { kind: 'panic', role: 'panic', description: 'called panic()' },
  'process-fault': { kind: 'fault', role: 'fault', description: 'faulted' },
  'triple-fault': { kind: 'triple-fault', role: 'fault', description: 'faulted' },
  unsupported: { kind: 'unsupported', role: 'use', description: 'used what the emulator lacks' },
};

/** The machine must be at the crash. */
export function crashFinding(guest: Guest, crash: Crash): Finding {
  const { thread, frames, summary, details } = crash;
  const { kind, role, description } = KINDS[crash.kind];
  const isPanic = kind === 'panic';
  const place = placeOf(guest, thread, { role, description, hide: () => Number(isPanic) }, frames);
  // A panic in a trap's handler is only the kernel's way to tell of the fault before it.
  const faulted = isPanic ? frames.findIndex(({ trap }) => trap?.kind === 'exception') : -1;
  const fault =
    faulted > 0 && !frames[faulted].user
      ? [placeOf(guest, thread, { ...KINDS['process-fault'], hide: () => faulted }, frames)]
      : [];
  // A killed process is in the kernel's `exit` by now, and its crash has only the program's frames.
  const inKernel = kind === 'fault' ? stackOf(guest, thread).filter(({ user }) => !user).length : 0;
  const places = [...fault, { ...place, hiddenFrames: place.hiddenFrames + inKernel }];
  const program = kind === 'fault' && thread.process ? [thread.process.name] : [];
  return {
    kind,
    key: [kind, ...program, ...places.map(lineOf)].join(' '),
    message: summary,
    details,
    names: program,
    places,
    crashReport: formatCrash(crash),
  };
}

/** For a kernel with no symbols, whose panic is known only by the line that it printed. */
export function printedPanicFinding(printed: string): Finding {
  const message = `Kernel panic: ${printed}`;
  const details = ["A stack needs the kernel's ELF file beside the images."];
  return {
    kind: 'panic',
    key: message,
    message,
    details,
    names: [],
    places: [],
    crashReport: formatCrash({ summary: message, details, frames: [] }),
  };
}
