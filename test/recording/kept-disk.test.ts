import assert from 'node:assert/strict';
import {
  linkSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { FileSystem } from '../../src/formats/disk';
import { powerOn, type Recording } from '../../src/recording';
import { fsck } from '../kernel/fsck';
import { buildSystem } from '../support/guest';
import { scratchFolder } from '../support/scratch';
import { run, startRun } from './command';

const newDisk = (): string => join(scratchFolder(), 'my disk.img');

function namesOn(disk: string): string[] {
  return new FileSystem(readFileSync(disk)).list('/').map(({ name }) => name);
}

async function enter(recording: Recording, ...commands: string[]): Promise<void> {
  commands.forEach((command) => recording.addCommand(command));
  await recording.run({ until: () => recording.atPrompt });
}

describe('a kept disk', () => {
  before(() => buildSystem());

  it('keeps changes through a rebuild, and takes --put files', async () => {
    const disk = newDisk();
    const extra = join(dirname(disk), 'extra');
    writeFileSync(extra, 'from the host\n');
    await run('--disk', disk, '-c', 'echo mine > note');
    const { stdout, stderr } = await run(
      '--disk',
      disk,
      '--sched=FCFS',
      '--put',
      extra,
      '-c',
      'cat note extra',
    );
    assert.match(stdout, /FCFS[^]*\nmine\nfrom the host\n/);
    assert.doesNotMatch(stderr, /this build's.* cat/);
    assert.deepEqual(readdirSync(dirname(disk)).sort(), ['extra', 'my disk.img']);
  });

  it('names the programs that it has in another version, or not at all', async () => {
    const disk = newDisk();
    await run('--disk', disk, '-c', 'rm wc ls; ln cat ls');
    const { stderr } = await run('--disk', disk, '-c', 'echo');
    assert.match(stderr, /my disk\.img does not have this build's ls, wc, since/);
  });

  it('survives kills in the middle of writing, and none leaves it locked', async () => {
    const disk = newDisk();
    for (let round = 0; round < 4; round++) {
      const busy = Array.from({ length: 200 }, () => ['-c', 'cat README README > big; rm big']);
      const started = startRun(['--disk', disk, '-c', `echo ${round} > r${round}`, ...busy.flat()]);
      await started.printed(new RegExp(`(rm big\n[^]*){${round + 1}}`));
      started.child.kill('SIGKILL');
      await started.outcome;
    }
    const { status, stdout } = await run('--disk', disk, '-c', 'cat r0 r1 r2 r3');
    assert.equal(status, 0);
    assert.match(stdout, /\n0\n1\n2\n3\n/);
    assert.deepEqual(fsck(readFileSync(disk)).problems, []);
  });

  it('is refused to a second run, under any name, until the first has ended', async () => {
    const disk = newDisk();
    const system = await buildSystem();
    const first = await powerOn(system, { disk });
    symlinkSync(disk, `${disk}.link`);
    await assert.rejects(powerOn(system, { disk }), /Another run is using the disk/);
    const { status, stderr } = await run('--disk', `${disk}.link`, '-c', 'ls');
    assert.equal(status, 2);
    assert.match(stderr, /Another run is using the disk/);
    first.dispose();
    (await powerOn(system, { disk })).dispose();
  });

  it('is one disk under all its hard links, also after --put', async () => {
    const disk = newDisk();
    const [link, extra] = ['link.img', 'extra'].map((name) => join(dirname(disk), name));
    const system = await buildSystem();
    const first = await powerOn(system, { disk });
    linkSync(disk, link);
    await assert.rejects(powerOn(system, { disk: link }), /Another run is using the disk/);
    first.dispose();

    writeFileSync(extra, 'from the host\n');
    const second = await powerOn({ ...system, files: [extra] }, { disk: link });
    await assert.rejects(powerOn(system, { disk }), /Another run is using the disk/);
    second.dispose();
    assert.equal(namesOn(disk).at(-1), 'extra');
    assert.deepEqual(readdirSync(dirname(disk)).sort(), ['extra', 'link.img', 'my disk.img']);
  });

  // A limit on the size of files fails writes as a full disk does, and needs no privileges.
  const LITTLE_ROOM = 'ulimit -f 64';

  it('is not made by half when the host has no room', async () => {
    const disk = newDisk();
    const { status, stderr } = await startRun(['--disk', disk, '-c', 'ls'], LITTLE_ROOM).outcome;
    assert.equal(status, 2);
    assert.match(stderr, /Cannot write the disk .*no room/);
    assert.deepEqual(readdirSync(dirname(disk)), []);
  });

  it('stops the run at the first write that fails, and stays whole', async () => {
    const disk = newDisk();
    await run('--disk', disk, '-c', 'echo safe > old');
    const full = await startRun(['--disk', disk, '-c', 'cat README > new'], LITTLE_ROOM).outcome;
    assert.equal(full.status, 2);
    assert.match(full.stderr, /Cannot write the disk .*no room/);
    assert.match((await run('--disk', disk, '-c', 'cat old')).stdout, /\nsafe\n/);
    assert.deepEqual(fsck(readFileSync(disk)).problems, []);
  });

  it('leaves alone a file that is no disk', async () => {
    const disk = newDisk();
    for (const essay of ['', 'my essay', 'my essay'.repeat(64 * 512)]) {
      writeFileSync(disk, essay);
      await assert.rejects(powerOn(await buildSystem(), { disk }), /not a disk image/);
      assert.equal(readFileSync(disk, 'utf8'), essay);
    }
  });

  it('is refused beyond the limit for images', async () => {
    const disk = newDisk();
    writeFileSync(disk, '');
    truncateSync(disk, 2 ** 33);
    await assert.rejects(
      powerOn(await buildSystem(), { disk }),
      /limit for a disk image is 1024 MB/,
    );
  });

  it('keeps the present while the debugger visits the past, and follows a new future', async () => {
    const disk = newDisk();
    const notices: string[] = [];
    const onNotice = (message: string): void => void notices.push(message);
    const recording = await powerOn(await buildSystem(), { disk }, { onNotice });
    await enter(recording);
    const early = recording.history.checkpoint();
    await enter(recording, 'echo 1 > first');
    const { now } = recording.machine;
    await enter(recording, 'echo 2 > second');
    const present = readFileSync(disk);

    recording.history.restore(early);
    recording.machine.run({ time: now });
    assert.ok(readFileSync(disk).equals(present));

    recording.dropFuture();
    await enter(recording, 'echo 3 > third');
    // This future wrote nothing, so nothing is lost with it.
    const late = recording.history.checkpoint();
    await enter(recording, 'ls');
    recording.history.restore(late);
    recording.dropFuture();
    recording.dispose();

    const kept = join(dirname(disk), 'my disk.kept-1.img');
    assert.deepEqual(notices, [
      `The disk ${disk} has gone back to this moment. What it held is kept as ${kept}.`,
    ]);
    assert.ok(readFileSync(kept).equals(present));
    assert.deepEqual(namesOn(disk).slice(-2), ['first', 'third']);
    assert.deepEqual(fsck(readFileSync(disk)).problems, []);
  });
});
