import { setFlagsFromString } from 'node:v8';

/** From here on V8 needs no flag, and would complain of one that it has dropped. */
const FIRST_WITH_BRANCH_HINTS = 14;

/**
 * Makes V8 heed the JIT's hints on which paths are rare, so that it keeps the guest's registers in
 * the host's. The emulator is right without this, and slower.
 */
export function tuneV8(): void {
  if (parseInt(process.versions.v8, 10) >= FIRST_WITH_BRANCH_HINTS) return;
  setFlagsFromString('--experimental-wasm-branch-hinting');
}
