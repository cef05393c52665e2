/** Runs machines for a `Pool`, one job at a time. */

import { parentPort } from 'node:worker_threads';
import { NoRoomError } from '../recording';
import { runSuite } from './check/run-suite';
import { measurePolicy } from './compare/measure';

const JOBS = { measurePolicy, runSuite };

export type Jobs = typeof JOBS;
/** An error loses its class on the way to another thread. */
export type Reply =
  { readonly result: unknown } | { readonly error: unknown } | { readonly noRoom: string };

const replyTo = (error: unknown): Reply =>
  error instanceof NoRoomError ? { noRoom: error.message } : { error };

parentPort?.on('message', ({ name, input }: { name: keyof Jobs; input: never }) => {
  JOBS[name](input).then(
    (result) => parentPort?.postMessage({ result } satisfies Reply),
    (error: unknown) => parentPort?.postMessage(replyTo(error)),
  );
});
