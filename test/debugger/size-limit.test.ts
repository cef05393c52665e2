import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { SizeLimit } from '../../src/debug-adapter/size-limit';

const framed = (body: string): string =>
  `Content-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`;

describe("the limit on a message's size", () => {
  it('passes whole messages and drops garbage, however the stream is cut', async () => {
    const body = fc.oneof(fc.string({ unit: 'grapheme', minLength: 1 }), fc.constant(framed('x')));
    const garbage = fc.constantFrom('', '', 'hello\r\n\r\n', `${'x'.repeat(3000)}\r\n\r\n`);
    const messages = fc.array(fc.tuple(garbage, body));
    const property = fc.asyncProperty(
      messages,
      fc.integer({ min: 1, max: 2500 }),
      async (sent, size) => {
        const bytes = Buffer.from(sent.map(([before, each]) => before + framed(each)).join(''));
        const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
          bytes.subarray(index * size, (index + 1) * size),
        );
        let dropped = 0;
        const passed = await text(Readable.from(chunks).pipe(new SizeLimit(() => dropped++)));
        assert.equal(passed, sent.map(([, each]) => framed(each)).join(''));
        assert.equal(dropped, sent.filter(([before]) => before !== '').length);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });
});
