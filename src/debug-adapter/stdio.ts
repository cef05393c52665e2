import type { Readable, Writable } from 'node:stream';
import { Adapter } from './adapter';
import { SizeLimit } from './size-limit';

/** Serves one client, until it disconnects or its input ends. */
export function serveOnStreams(input: Readable, output: Writable): Promise<void> {
  return new Promise((resolve) => {
    const adapter = new Adapter(() => {
      input.destroy();
      resolve();
    });
    const limit = new SizeLimit((problem) => adapter.complain(problem));
    input.on('error', (error) => limit.destroy(error));
    adapter.start(input.pipe(limit), output);
  });
}
