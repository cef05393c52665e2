/** Runs machines for a `Pool`, one job at a time. */

import { parentPort } from 'node:worker_threads';
import { NoRoomError } from '../recording';
import { runSuite } from './check/run-suite';
import { measurePolicy } from './compare/measure';
import { trySchedule } from './hunt/try-schedule';

const JOBS = { measurePolicy, runSuite, trySchedule };

export type Jobs = typeof JOBS;
/** An error loses its class on the way to another thread. */
export type Reply =
  { readonly result: unknown } | { readonly error: unknown } | { readonly noRoom: string };
/** What a job tells before it has ended. */
export interface News {
  readonly news: unknown;
}

const tell = (news: unknown): void => parentPort?.postMessage({ news } satisfies News);
const replyTo = (error: unknown): Reply =>
  error instanceof NoRoomError ? { noRoom: error.message } : { error };

parentPort?.on('message', ({ name, input }: { name: keyof Jobs; input: never }) => {
  JOBS[name](input, tell).then(
    (result) => parentPort?.postMessage({ result } satisfies Reply),
    (error: unknown) => parentPort?.postMessage(replyTo(error)),
  );
});
