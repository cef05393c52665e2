/** Runs machines for a `Pool`, one job at a time. */

import { parentPort } from 'node:worker_threads';
import { runSuite } from './check/run-suite';
import { measurePolicy } from './compare/measure';

const JOBS = { measurePolicy, runSuite };

export type Jobs = typeof JOBS;
export type Reply = { readonly result: unknown } | { readonly error: unknown };

parentPort?.on('message', ({ name, input }: { name: keyof Jobs; input: never }) => {
  JOBS[name](input).then(
    (result) => parentPort?.postMessage({ result } satisfies Reply),
    (error: unknown) => parentPort?.postMessage({ error } satisfies Reply),
  );
});
