import assert from 'node:assert/strict';
import { SECOND } from '../../src/guest';
import { bootWithProbes } from './probes';
import { TestGuest } from '../support/guest';
import { type DiskReport, fsck } from './fsck';

const SECTOR = 512;
const WORKLOAD = [
  'mkdir d',
  'echo one > d/file',
  'ln d/file link',
  // Enough for an indirect block, in writes that take several commits.
  'cat sh README README > big',
  'orphan',
  'rm big d/file d',
];

interface Write {
  readonly sector: number;
  readonly bytes: Uint8Array;
}

function recordWrites(guest: TestGuest): Write[] {
  const writes: Write[] = [];
  guest.machine.hooks.onDiskWrite((disk, sector) => {
    writes.push({ sector, bytes: Uint8Array.from(sectorOf(guest.disks[disk], sector)) });
  });
  return writes;
}

function sectorOf(disk: Uint8Array, sector: number): Uint8Array {
  return disk.subarray(sector * SECTOR, (sector + 1) * SECTOR);
}

/** The disk as it was after each of the writes. */
function* cuts(start: Uint8Array, writes: readonly Write[]): Generator<Uint8Array> {
  const disk = Uint8Array.from(start);
  for (const { sector, bytes } of writes) {
    disk.set(bytes, sector * SECTOR);
    yield Uint8Array.from(disk);
  }
}

type Reboot = (disk: Uint8Array) => { report: DiskReport; repairs: Write[] };

/** Most of a boot comes before the first process reads the file system, so that part is run once. */
function rebooter(boot: Uint8Array, diskBytes: number): Reboot {
  const drive = new Uint8Array(diskBytes);
  const guest = new TestGuest([boot, drive], { cpus: 1 });
  const writes = recordWrites(guest);
  const { machine, recording } = guest;
  // The transcript would lag behind the screen by a round, and that is too late.
  while (!guest.screen.some((row) => row.startsWith('cpu0: start'))) {
    assert.ok(machine.now < SECOND, guest.transcript);
    machine.run({ position: machine.position + 500 });
  }
  const beforeAnyProcess = recording.history.checkpoint();
  return (disk) => {
    recording.history.restore(beforeAnyProcess);
    drive.set(disk);
    guest.waitFor(/init: starting sh/, undefined, guest.lines.length);
    return { report: fsck(drive), repairs: writes.splice(0) };
  };
}

describe('the file system, when the power is cut', () => {
  let reboot: Reboot;
  let start: Uint8Array;
  let writes: Write[];
  let big: Buffer;

  before(async () => {
    const guest = await bootWithProbes();
    start = Uint8Array.from(guest.disks[1]);
    reboot = rebooter(guest.disks[0], start.length);
    const { files } = fsck(start);
    big = Buffer.concat(['/sh', '/README', '/README'].map((path) => files.get(path) as Buffer));
    writes = recordWrites(guest);
    for (const command of WORKLOAD) assert.equal(guest.run(command), '');
  });

  function assertPrefix(actual: Buffer | undefined, whole: Buffer, what: string): void {
    assert.ok(!actual || actual.equals(whole.subarray(0, actual.length)), what);
  }

  it('is consistent after a reboot, whichever write was the last', () => {
    let cut = 0;
    let inconsistentBefore = 0;
    let last: DiskReport | undefined;
    for (const disk of cuts(start, writes)) {
      const when = `after write ${++cut} of ${writes.length}`;
      if (fsck(disk).problems.length > 0) inconsistentBefore++;
      last = reboot(disk).report;
      assert.deepEqual(last.problems, [], when);
      assertPrefix(last.files.get('/big'), big, when);
      assertPrefix(last.files.get('/link'), Buffer.from('one\n'), when);
    }
    assert.ok(inconsistentBefore > cut / 4, 'many cuts must have needed repair');
    assert.equal(last?.files.get('/link')?.toString(), 'one\n');
    assert.deepEqual(last.directories, ['/']);
  });

  it('is consistent when the power is cut again during the repair', () => {
    const damaged = [...cuts(start, writes.slice(0, 10))].find(
      (disk) => fsck(disk).problems.length > 0,
    );
    assert.ok(damaged);
    const { repairs } = reboot(damaged);
    assert.ok(repairs.length > 1);
    for (const disk of cuts(damaged, repairs)) {
      const { problems, directories } = reboot(disk).report;
      assert.deepEqual({ problems, directories }, { problems: [], directories: ['/', '/d/'] });
    }
  });
});
