/**
 * Lab servers often limit a process's address space, with `ulimit -v`. V8 reserves 10 GB of it for
 * each WebAssembly memory, so that it need check no bounds, unless Node was started with a flag.
 */

import { readFileSync } from 'node:fs';
import { UserError } from '../user-error';

export const CHECK_BOUNDS_FLAG = '--disable-wasm-trap-handler';

/** In the kilobytes of `ulimit -v`: enough with the flag, and without it. */
const ENOUGH_WITH_FLAG = 4_000_000;
const ENOUGH_WITHOUT = 32_000_000;
/** A worker's share includes the machines that it has finished with, until they are collected. */
const FOR_NODE = 1_200_000;
const FOR_A_WORKER = 2_500_000;

/** As `ulimit -v` prints it. Undefined if there is none. Only Linux enforces one. */
export function addressLimit(): number | undefined {
  if (process.platform !== 'linux') return undefined;
  try {
    const bytes = /^Max address space +(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'));
    return bytes ? Math.floor(Number(bytes[1]) / 1024) : undefined;
  } catch {
    return undefined;
  }
}

export function checksBounds(): boolean {
  return [...process.execArgv, process.env.NODE_OPTIONS].join().includes(CHECK_BOUNDS_FLAG);
}

/** How many worker threads with a machine each can run at once. */
export function workersThatFit(): number {
  return Math.max(Math.floor(((addressLimit() ?? Infinity) - FOR_NODE) / FOR_A_WORKER), 1);
}

function describeNoRoom(): string {
  const limit = addressLimit();
  if (limit === undefined) {
    return "This computer has too little free memory for xv6's. Close other programs, or lower the Makefile's -m.";
  }
  const cause = `There is no room for xv6's memory in the address space that "ulimit -v ${limit}" allows.`;
  if (checksBounds()) {
    return `${cause} Have the limit raised to ${limit < ENOUGH_WITH_FLAG ? ENOUGH_WITH_FLAG : 2 * limit}.`;
  }
  return (
    `${cause} Have the limit raised to ${ENOUGH_WITHOUT}, or use the xv6-workbench command in a ` +
    `terminal, which needs only ${ENOUGH_WITH_FLAG} on Node 20.15 or later.`
  );
}

/** The host will not give a machine its memory. That says nothing about the tree. */
export class NoRoomError extends UserError {
  constructor(message = describeNoRoom()) {
    super(message);
  }
}
