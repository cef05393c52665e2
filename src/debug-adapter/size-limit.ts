import { Transform, type TransformCallback } from 'node:stream';

const MAX_MESSAGE_BYTES = 16 * 1024 * 1024;
const MAX_HEADER_BYTES = 1024;
const HEADER_END = '\r\n\r\n';

/**
 * Goes in front of the protocol library, which would buffer as much as a header announces, or as
 * much garbage as comes without one. It passes on the messages of a fair size, and drops the rest.
 */
export class SizeLimit extends Transform {
  private header = '';
  private bodyLeft = 0;
  private isDropping = false;

  constructor(private readonly onDrop: (problem: string) => void) {
    super();
  }

  override _transform(chunk: Buffer, _encoding: string, done: TransformCallback): void {
    for (let rest = chunk; rest.length > 0;) {
      rest = rest.subarray(this.bodyLeft > 0 ? this.takeBody(rest) : this.takeHeader(rest));
    }
    done();
  }

  /** Gives the number of bytes that it has used, as `takeHeader` does. */
  private takeBody(bytes: Buffer): number {
    const part = bytes.subarray(0, this.bodyLeft);
    this.bodyLeft -= part.length;
    if (!this.isDropping) this.push(part);
    return part.length;
  }

  private takeHeader(bytes: Buffer): number {
    const earlier = this.header.length;
    const text = this.header + bytes.toString('latin1', 0, MAX_HEADER_BYTES);
    const end = text.indexOf(HEADER_END);
    this.header = end < 0 ? text.slice(-MAX_HEADER_BYTES) : '';
    if (end < 0) return text.length - earlier;

    const length = Number(/Content-Length: *(\d+)(\r\n|$)/i.exec(text.slice(0, end))?.[1]);
    this.bodyLeft = length || 0;
    this.isDropping = length > MAX_MESSAGE_BYTES;
    if (Number.isNaN(length)) this.onDrop('its header has no Content-Length');
    else if (length === 0) this.onDrop('it is empty');
    else if (this.isDropping)
      this.onDrop(`it is larger than the limit of ${MAX_MESSAGE_BYTES >> 20} MB`);
    else this.push(`Content-Length: ${length}${HEADER_END}`);
    return end + HEADER_END.length - earlier;
  }
}
