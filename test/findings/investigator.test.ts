import assert from 'node:assert/strict';
import { type Finding, type FindingKind, Investigator } from '../../src/analyses/findings';
import type { Detector } from '../../src/analyses/findings/detector';
import { isIgnored, parseIgnoreRule } from '../../src/analyses/findings/ignore';
import type { Guest } from '../../src/guest';
import { powerOn, readGuest, type Recording } from '../../src/recording';
import { buildSystem } from '../support/guest';

function finding(kind: FindingKind, key: string, names: string[] = []): Finding {
  return { kind, key, message: key, details: [], names, places: [] };
}

/** Suspects each console line that matches, and explains it by what was printed before it. */
function lineDetector(pattern: RegExp, way: 'watch' | 'inspect' = 'watch'): Detector {
  const follow: Detector['watch'] = (watch) =>
    watch.events.onLine((line) => {
      if (!pattern.test(line)) return;
      const to = watch.guest.machine.position;
      watch.suspect({
        key: line,
        async explain({ past }) {
          const command = await past.findLast<string>({ to }, (events, found) =>
            events.onLine((earlier) => earlier.startsWith('$') && found(earlier)),
          );
          return finding('race', `${line} from ${command}`);
        },
      });
    });
  return { kinds: ['race'], [way]: follow };
}

async function start(...commands: string[]): Promise<[Recording, Guest]> {
  const system = await buildSystem();
  const recording = await powerOn(system, { commands });
  return [recording, readGuest(recording, system)];
}

function toPrompt(recording: Recording): number {
  recording.runBlocking({ until: () => recording.atPrompt });
  return recording.machine.position;
}

const messages = (findings: readonly Finding[]): string[] => findings.map((each) => each.message);

describe('an investigator', () => {
  it('explains a repeated suspicion once, from the past, and comes back', async () => {
    const [recording, guest] = await start('echo a', 'echo  a', 'echo b');
    const investigator = new Investigator(recording, guest, { detectors: [lineDetector(/^\w$/)] });
    const end = toPrompt(recording);
    assert.deepEqual(messages(await investigator.examine()), [
      'a from $ echo a',
      'b from $ echo b',
    ]);
    assert.deepEqual([guest.machine.position, recording.inThePast], [end, false]);
    recording.addCommand('echo a');
    toPrompt(recording);
    assert.equal(investigator.hasSuspicions, false);
  });

  it('keeps what is typed meanwhile, and loses no future to it', async () => {
    const [recording, guest] = await start('echo a');
    const end = toPrompt(recording);
    await recording.visitPast(async (past) => {
      await past.seek(Math.floor(end / 2));
      recording.type('echo z\r');
    });
    const investigator = new Investigator(recording, guest, { detectors: [lineDetector(/^z$/)] });
    assert.equal(guest.machine.position, end);
    toPrompt(recording);
    assert.deepEqual(messages(await investigator.examine()), ['z from $ echo z']);
  });

  it('forgets the findings of a dropped future, and can make them again', async () => {
    const [recording, guest] = await start('echo a');
    const investigator = new Investigator(recording, guest, { detectors: [lineDetector(/^\w$/)] });
    const fork = toPrompt(recording);
    recording.type('echo b\r');
    toPrompt(recording);
    await investigator.examine();
    await recording.seek(fork);
    recording.type('echo  b\r');
    assert.deepEqual(messages(investigator.findings), ['a from $ echo a']);
    toPrompt(recording);
    assert.deepEqual(messages(await investigator.examine()), ['b from $ echo  b']);
  });

  it('runs a costly detector only when asked, or after a failure that has no known cause', async () => {
    const [recording, guest] = await start('echo a');
    const costly = lineDetector(/^\w$/, 'inspect');
    const naming = (kind: FindingKind): Detector => ({
      kinds: [kind],
      diagnose: () => Promise.resolve([finding(kind, kind)]),
    });
    const [checked, hung, deadlocked] = [[], [naming('hang')], [naming('deadlock')]].map(
      (more) => new Investigator(recording, guest, { detectors: [costly, ...more] }),
    );
    toPrompt(recording);
    assert.deepEqual(await checked.finish(), []);
    assert.deepEqual(messages(await checked.checkRun({})), ['a from $ echo a']);
    assert.deepEqual(messages(await hung.diagnose({ kind: 'stuck' })), ['a from $ echo a', 'hang']);
    assert.deepEqual(messages(await deadlocked.diagnose({ kind: 'stuck' })), ['deadlock']);
  });

  it('reports no race that comes after memory was corrupted', async () => {
    const [recording, guest] = await start('echo a', 'echo freed', 'echo b');
    const freed: Detector = {
      kinds: ['double-free'],
      watch(watch) {
        const explain = (): Promise<Finding> => Promise.resolve(finding('double-free', 'freed'));
        watch.events.onLine((line) => line === 'freed' && watch.suspect({ key: line, explain }));
      },
    };
    const detectors = [freed, lineDetector(/^\w$/)];
    const investigator = new Investigator(recording, guest, { detectors });
    toPrompt(recording);
    assert.deepEqual(messages(await investigator.examine()), ['a from $ echo a', 'freed']);
  });

  it('says which detector is off or has failed, and still hears the others', async () => {
    const [recording, guest] = await start();
    const detectors: Detector[] = [
      { kinds: ['leak', 'double-free'], watch: (watch) => watch.switchOff('it has no list') },
      { kinds: ['deadlock'], diagnose: () => Promise.reject(new Error('wrecked')) },
      { kinds: ['hang'], diagnose: () => Promise.resolve([finding('hang', 'asleep')]) },
    ];
    const investigator = new Investigator(recording, guest, { detectors });
    assert.deepEqual(messages(await investigator.diagnose({ kind: 'timeout' })), ['asleep']);
    assert.deepEqual(investigator.notices, [
      'The check for leak and double-free is off, because it has no list.',
      'The check for deadlock met an internal error: Error: wrecked.',
    ]);
  });
});

describe('--ignore', () => {
  const place = { role: 'write', description: '', function: 'wake', thread: '', stack: [] };
  const race: Finding = {
    ...finding('race', 'key', ['ptable.proc[3].state']),
    places: [{ ...place, position: 0, threadId: 1, hiddenFrames: 0 }],
  };
  const ignores = (rule: string): boolean => isIgnored(race, [parseIgnoreRule(rule)]);

  it('matches a kind, any part of a variable, or a function', () => {
    const names = ['ptable', 'state', 'proc.state', 'proc->state', 'proc[3]', 'wake', 'wake()'];
    for (const rule of ['race', ...names.map((name) => `race:${name}`)])
      assert.ok(ignores(rule), rule);
  });

  it('matches nothing else', () => {
    for (const rule of ['leak', 'leak:state', 'race:stat', 'race:proc[4]', 'race:wakeup'])
      assert.ok(!ignores(rule), rule);
  });
});
