import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { FileSystem } from '../../src/formats/disk';
import { scratchFolder } from '../support/scratch';
import { SPECIMEN, useSpecimens } from './specimen';

describe('time travel', () => {
  const specimens = useSpecimens();

  it('undoes steps, with their registers and memory', async () => {
    const client = await specimens.stopAt('inspect: inlines');
    const state = async (): Promise<unknown> => [
      await client.where(),
      await client.values('Registers'),
      await client.evaluate('counter'),
    ];
    const states = [];
    for (const command of ['stepIn', 'stepIn', 'next', 'next', 'next']) {
      states.push(await state());
      await client.go(command);
    }
    for (const expected of states.reverse()) {
      await client.go('stepBack');
      assert.deepEqual(await state(), expected);
    }
  });

  it('steps back from a breakpoint: over calls, round a loop, and out to the caller', async () => {
    const client = await specimens.stopAt('inspect: prints');
    assert.deepEqual(await client.walk('stepBack', 'stepBack'), [
      'specimen.c inspect: total += factorial(4);',
      'specimen.c inspect: total += inner(count);',
    ]);
    assert.equal(await client.evaluate('counter'), '0');
    await client.walk('stepBack', 'stepBack', 'stepBack');
    assert.equal(await client.where(), 'specimen.c inspect: squares[i] = i * i;');
    assert.equal(await client.evaluate('squares[3]@2'), '{9, 0}');

    await client.breakIn('inspect');
    await client.go('reverseContinue');
    assert.deepEqual(await client.walk('stepBack'), [
      'specimen.c main: counter = inspect(&shown, 5);',
    ]);
  });

  it('steps back with its process, over a sleep and preemption', async () => {
    const client = await specimens.stopAt('wander: is done', 'specimen crowd');
    const { threadId } = client;
    assert.deepEqual(await client.walk('stepBack', 'stepBack', 'stepBack'), [
      'specimen.c wander: for (volatile int i = 0; i < 20000000; i++) continue;',
      'specimen.c wander: sleep(2);',
      'specimen.c wander: int pid = getpid();',
    ]);
    assert.equal(client.threadId, threadId);
  });

  it('says so when a child has no earlier line, and stays where it was', async () => {
    const client = await specimens.stopAt('wander: asks', 'specimen crowd');
    const places = await client.walk('stepBack', 'stepBack', 'stepBack');
    assert.deepEqual(new Set(places), new Set(['specimen.c crowd: wander();']));
    assert.match(client.output, /specimen \(pid \d\) has no earlier step/);
  });

  it('continues backwards to each earlier hit, then to the start, and forwards again', async () => {
    const client = await specimens.stopAt('inspect: prints');
    await client.breakAt(SPECIMEN, { text: 'inspect: loops', condition: 'i % 2 == 1' });
    const visit = async (command: string): Promise<string> => {
      const { reason } = await client.go(command);
      return reason === 'breakpoint' ? client.evaluate('i') : (await client.functions())[0];
    };
    const [back, on] = ['reverseContinue', 'continue'];
    const seen = [];
    for (const command of [back, back, back, back, on, on, on]) seen.push(await visit(command));
    assert.deepEqual(seen, ['3', '1', 'main', 'start', 'main', '1', '3']);
  });

  it('answers who last wrote a variable', async () => {
    const client = await specimens.stopAt('inspect: prints');
    await client.watch('counter');
    const { text } = await client.go('reverseContinue');
    assert.match(text ?? '', /^counter is about to be set to 14 by factorial/);
    assert.equal(await client.where(), 'specimen.c factorial: counter += rest;');
    assert.equal(await client.evaluate('counter'), '8');
    await client.go('reverseContinue');
    assert.equal(await client.evaluate('counter'), '6');
  });

  it('takes the screen back, and replays what was typed', async () => {
    const client = await specimens.boot([]);
    await client.runUntilShown('$');
    await client.breakAt(SPECIMEN, 'inspect: begins', 'main: exits');
    await client.type('specimen\r');
    await client.stopped();
    const before = await client.screen();
    await client.go('continue');
    const after = await client.screen();
    assert.equal(after, `${before}\ntotal 69 abc\nfirst 5`);

    await client.go('reverseContinue');
    assert.equal(await client.screen(), before);
    await client.go('reverseContinue');
    assert.equal(await client.screen(), '');
    await client.walk('continue', 'continue');
    assert.equal(await client.screen(), after);
  });

  it('takes the disk back, and typing in the past starts a new future', async () => {
    const disk = join(scratchFolder(), 'disk.img');
    const hasNote = (): boolean =>
      new FileSystem(readFileSync(disk)).list('/').some(({ name }) => name === 'note');
    const client = await specimens.boot([], { disk });
    await client.runUntilShown('$');
    await client.breakAt(SPECIMEN, 'save: reports');
    await client.type('specimen save\r');
    await client.stopped();
    assert.ok(hasNote());

    await client.breakIn('sh:main');
    await client.go('reverseContinue');
    await client.type('cat note\r');
    assert.match(client.output, /A new future starts here/);
    await client.runUntilShown('cannot');
    assert.doesNotMatch(await client.screen(), /specimen/);
    assert.ok(!hasNote());
  });

  it('starts a new future when a value is changed, and replays that one', async () => {
    const client = await specimens.stopAt('main: exits');
    await client.breakAt(SPECIMEN, 'inspect: begins', 'inspect: multiplies', 'main: exits');
    await client.go('reverseContinue');
    await client.evaluate('total = 1000');
    await client.go('continue');
    assert.equal(await client.evaluate('counter'), '1024');
    await client.walk('reverseContinue', 'reverseContinue', 'continue', 'continue');
    assert.equal(await client.evaluate('counter'), '1024');
    assert.match(await client.screen(), /total 1024 abc\nfirst 5$/);
  });
});
