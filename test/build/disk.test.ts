import assert from 'node:assert/strict';
import fc from 'fast-check';
import { readDisks } from '../../src/build';
import { FileSystem } from '../../src/formats/disk';
import { UserError } from '../../src/user-error';
import { buildSystem, TestGuest } from '../support/guest';

interface Format {
  readonly superblock: readonly number[];
  readonly inodes: number;
  readonly bitmap: number;
  /** The first block that a file may not use. */
  readonly end: number;
  readonly blockSize?: number;
  readonly nameLength?: number;
}

/** Each has 400 blocks and 32 inodes. */
const FORMATS: Readonly<Record<string, Format>> = {
  'no log': { superblock: [400, 392, 32], inodes: 2, bitmap: 7, end: 400 },
  'the log at the end': { superblock: [400, 382, 32, 10], inodes: 2, bitmap: 7, end: 390 },
  'seven words': { superblock: [400, 382, 32, 10, 2, 12, 17], inodes: 12, bitmap: 17, end: 400 },
  'long names': { superblock: [400, 392, 32], inodes: 2, bitmap: 7, end: 400, nameLength: 62 },
  'large blocks': {
    superblock: [0x10203040, 400, 384, 32, 10, 2, 12, 15],
    inodes: 12,
    bitmap: 15,
    end: 400,
    blockSize: 1024,
  },
};

/** An empty root, right after the bitmap. */
function format({ superblock, inodes, bitmap, blockSize = 512, nameLength = 14 }: Format): Buffer {
  const image = Buffer.alloc(400 * blockSize);
  superblock.forEach((word, index) => image.writeUInt32LE(word, blockSize + 4 * index));
  const root = bitmap + 1;
  [1, 1 << 16, 2 * (nameLength + 2), root].forEach((word, index) =>
    image.writeUInt32LE(word, inodes * blockSize + 64 + 4 * index),
  );
  image.write('\x01\0.', root * blockSize);
  image.write('\x01\0..', root * blockSize + nameLength + 2);
  for (let block = 0; block <= root; block++)
    image[bitmap * blockSize + (block >> 3)] |= 1 << (block & 7);
  return image;
}

const bytes = (length: number, seed = 0): Uint8Array =>
  Uint8Array.from({ length }, (_, index) => (index * 7 + (index >> 9) + seed) % 251);

describe("xv6's file system", () => {
  for (const [name, shape] of Object.entries(FORMATS)) {
    it(`keeps what is put on a disk with ${name}, and leaks no block`, () => {
      const puts = fc.array(
        fc.tuple(fc.constantFrom('a', 'b', 'é', 'fourteen-bytes'), fc.nat(71680)),
        { maxLength: 8 },
      );
      const blockSize = shape.blockSize ?? 512;
      const property = fc.property(puts, (files) => {
        const image = format(shape);
        const model = new Map<string, Uint8Array>();
        for (const [file, size] of files) {
          const before = Buffer.from(image);
          try {
            new FileSystem(image).put(file, bytes(size, model.size));
            model.set(file, bytes(size, model.size));
          } catch (error) {
            assert.match(String(error), /has only \d+ free/);
            assert.ok(image.equals(before));
          }
        }
        const disk = new FileSystem(image);
        for (const [file, contents] of model) assert.deepEqual(disk.read(file), contents);
        const blocks = [...model.values()].map(({ length }) => Math.ceil(length / blockSize));
        const used = blocks.reduce((sum, count) => sum + count + (count > 12 ? 1 : 0), 0);
        assert.equal(disk.freeBytes, (shape.end - shape.bitmap - 2 - used) * blockSize);
        assert.ok(image.subarray(shape.end * blockSize).every((byte) => byte === 0));
      });
      fc.assert(property, { seed: 1, numRuns: 12 });
    });
  }

  it('refuses what cannot go on the disk', () => {
    const disk = new FileSystem(format(FORMATS['seven words']));
    assert.throws(
      () => disk.put('big', bytes(71681)),
      /71681 bytes, but an xv6 file holds at most 71680/,
    );
    assert.throws(() => disk.put('fifteen-letters', bytes(1)), /1 to 14 bytes/);
    assert.throws(() => disk.put('..', bytes(1)), /not a plain file/);
    for (let index = 0; index < 30; index++) disk.put(`file${index}`, bytes(0));
    assert.throws(() => disk.put('more', bytes(0)), /no inode left/);
    assert.throws(() => new FileSystem(bytes(100_000)), /not hold an xv6 file system/);
  });

  it('first completes a commit that is still in the log', () => {
    const image = format(FORMATS['seven words']);
    const later = Buffer.from(image);
    new FileSystem(later).put('logged', bytes(10));
    const changed = [12, 17, 18, 19];
    [changed.length, ...changed].forEach((word, index) =>
      image.writeUInt32LE(word, 1024 + 4 * index),
    );
    changed.forEach((block, index) =>
      later.copy(image, (3 + index) * 512, block * 512, (block + 1) * 512),
    );

    const disk = new FileSystem(image);
    disk.put('new', bytes(20));
    assert.deepEqual(
      [disk.read('logged'), disk.read('new'), image.readUInt32LE(1024)],
      [bytes(10), bytes(20), 0],
    );
  });

  it('meets a damaged disk with a message', () => {
    const good = format(FORMATS['seven words']);
    new FileSystem(good).put('file', bytes(9000));
    const place = fc
      .tuple(fc.constantFrom(1, 2, 12, 18), fc.nat(160))
      .map(([block, at]) => block * 512 + at);
    const property = fc.property(
      fc.array(fc.tuple(place, fc.nat(255)), { maxLength: 6 }),
      (damage) => {
        const image = Buffer.from(good);
        for (const [offset, byte] of damage) image[offset] = byte;
        try {
          const disk = new FileSystem(image);
          disk.list();
          disk.put('file', bytes(600));
        } catch (error) {
          assert.ok(error instanceof UserError, String(error));
        }
      },
    );
    fc.assert(property, { seed: 1, numRuns: 1500 });
  });

  it('agrees with the kernel, in both directions', async () => {
    const { boot, fs } = readDisks(await buildSystem());
    const disk = new FileSystem(fs);
    disk.put('words', Buffer.from('one two\n'.repeat(8000)));
    disk.put('greet', disk.read('echo'));
    const guest = new TestGuest([boot, fs]);
    assert.equal(guest.run('wc words').trim(), '8000 16000 64000 words');
    guest.run('mkdir d; greet hello > d/out; ln words alias');
    assert.equal(Buffer.from(disk.read('d/out')).toString(), 'hello\n');

    disk.put('words', Buffer.from('short\n'));
    const again = new TestGuest([boot, fs]);
    assert.equal(again.run('cat words; wc alias').trim(), 'short\n8000 16000 64000 alias');
  });
});
