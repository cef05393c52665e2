import assert from 'node:assert/strict';
import { Disk, SECTOR_BYTES } from '../../emulator/memory/disk';
import type { PageSnapshot } from '../../emulator/memory/page-history';
import { Random, SEED } from './random';

describe('a disk', () => {
  it('comes back to any snapshot, even from before a sector was first written', () => {
    const random = new Random(SEED);
    const sectors = 1100;
    // It ends inside its last sector.
    const image = Buffer.from(random.bytes(sectors * SECTOR_BYTES - 100));
    const disk = new Disk(image);
    const saved: [PageSnapshot, Buffer][] = [[disk.save(), Buffer.from(image)]];
    for (let i = 0; i < 100; i++) {
      const sector = random.pick([sectors - 1, random.between(0, sectors - 1)]);
      const data = Buffer.from(random.bytes(SECTOR_BYTES));
      disk.writeSector(sector, data);
      const stored = image.subarray(sector * SECTOR_BYTES, (sector + 1) * SECTOR_BYTES);
      assert.deepEqual(stored, data.subarray(0, stored.length));
      if (i % 3 === 0) saved.push([disk.save(), Buffer.from(image)]);
      if (i % 5 !== 4) continue;
      const [snapshot, expected] = random.pick(saved);
      disk.restore(snapshot);
      assert.ok(image.equals(expected), `after write ${i}`);
    }
  });
});
