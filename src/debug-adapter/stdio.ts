import type { Readable, Writable } from 'node:stream';
import { Adapter } from './adapter';

export const MAX_MESSAGE_BYTES = 16 * 1024 * 1024;
const MAX_HEADER_BYTES = 1024;
const HEADER_END = '\r\n\r\n';

/** Splits a stream into the protocol's messages. After garbage, it picks up at the next header. */
class MessageReader {
  private buffered = Buffer.alloc(0);
  /** The length of the body that is due, once its header has been read. */
  private length?: number;
  private toSkip = 0;

  constructor(private readonly adapter: Adapter) {}

  push(chunk: Buffer): void {
    this.buffered = Buffer.concat([this.buffered, chunk]);
    do this.toSkip -= this.take(this.toSkip).length;
    while (this.length === undefined ? this.readHeader() : this.readBody(this.length));
  }

  private readHeader(): boolean {
    const end = this.buffered.indexOf(HEADER_END);
    if (end < 0) {
      this.buffered = this.buffered.subarray(-MAX_HEADER_BYTES);
      return false;
    }
    const header = this.take(end + HEADER_END.length).toString('latin1');
    const length = Number(/Content-Length: *(\d+)\r\n/i.exec(header)?.[1]);
    if (length <= MAX_MESSAGE_BYTES) {
      this.length = length;
    } else if (Number.isNaN(length)) {
      this.adapter.complain('its header has no Content-Length');
    } else {
      this.adapter.complain(`it is larger than the limit of ${MAX_MESSAGE_BYTES >> 20} MB`);
      this.toSkip = length;
    }
    return true;
  }

  private readBody(length: number): boolean {
    if (this.buffered.length < length) return false;
    this.length = undefined;
    try {
      this.adapter.receive(JSON.parse(this.take(length).toString()));
    } catch {
      this.adapter.complain('it is not JSON');
    }
    return true;
  }

  private take(length: number): Buffer {
    const taken = this.buffered.subarray(0, length);
    this.buffered = this.buffered.subarray(taken.length);
    return taken;
  }
}

/** Serves one client, until it disconnects or its input ends. */
export function serveOnStreams(input: Readable, output: Writable): Promise<void> {
  return new Promise((resolve) => {
    const adapter = new Adapter(
      (message) => {
        const body = JSON.stringify(message);
        output.write(`Content-Length: ${Buffer.byteLength(body)}${HEADER_END}${body}`);
      },
      () => {
        input.destroy();
        resolve();
      },
    );
    const reader = new MessageReader(adapter);
    input.on('data', (chunk: Buffer) => reader.push(chunk));
    input.on('end', () => adapter.hangUp());
  });
}
