/** The emulator is right without any of this, and slower. */

import { setFlagsFromString } from 'node:v8';

/** Later versions heed branch hints unasked, and would complain of a flag that they have dropped. */
const LAST_TUNED_VERSION = 13;

function setFlags(...flags: string[]): void {
  if (parseInt(process.versions.v8, 10) <= LAST_TUNED_VERSION) flags.forEach(setFlagsFromString);
}

/** Makes V8 heed the JIT's hints on rare paths, and so keep the guest's registers in the host's. */
export function tuneV8(): void {
  setFlags('--experimental-wasm-branch-hinting');
}

/** V8 otherwise compiles each function when it is first called. */
export function compilingEagerly<T>(compile: () => T): T {
  setFlags('--no-lazy');
  try {
    return compile();
  } finally {
    setFlags('--lazy');
  }
}

/** These would affect other extensions, so they are not for the editor's process. */
export function tuneOwnProcess(): void {
  setFlags(
    // Decoded instructions live long, and a small nursery copies them again and again.
    '--semi-space-growth-factor=16',
    // Our WebAssembly never recurses, and its loops end with their budget.
    '--no-wasm-stack-checks',
    // V8 would spend longer optimising the interpreter and the JIT than they spend running.
    '--max-inlined-bytecode-size-absolute=300',
    '--max-inlined-bytecode-size-cumulative=150',
  );
}
