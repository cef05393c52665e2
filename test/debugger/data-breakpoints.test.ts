import assert from 'node:assert/strict';
import type { DebugClient } from '../support/debug-client';
import { sharingTree } from './sharing-tree';
import { useSpecimens } from './specimen';

/** What each stop says, up to one that is not for data. Line numbers are left out. */
async function accesses(client: DebugClient, command: string): Promise<string[]> {
  const texts: string[] = [];
  for (;;) {
    const { reason, text = '' } = await client.go(command);
    if (reason !== 'data breakpoint') return texts;
    texts.push(text.replace(/ \(\w+\.[ch]:\d+\)/, ''));
  }
}

describe('a data breakpoint', () => {
  const specimens = useSpecimens();
  let tree: string;
  before(() => (tree = sharingTree()));

  async function stopInTwins(line: string): Promise<DebugClient> {
    const client = await specimens.boot('twins', { tree, cpus: 1 });
    await client.runTo('twins.c', line);
    return client;
  }

  const WRITES = [
    'set to 1 by main, for twins (pid 3).',
    'set to 2 by main, for twins (pid 3).',
    'set to 3 by main, for twins (pid 3).',
    'set to 9 by mistreat, through copyout, for twins (pid 5).',
    'set to 0 by mistreat, for twins (pid 3). That maps another page at its address.',
  ];

  it('follows its variable from page to page, until exec', async () => {
    const client = await stopInTwins('begins');
    await client.watch('page.mine');
    await client.breakIn('echo:main');
    assert.deepEqual(
      await accesses(client, 'continue'),
      WRITES.map((write) => `page.mine was ${write}`),
    );
  });

  it('follows it backwards, and not into the shell that the process was before', async () => {
    const client = await stopInTwins('ends');
    await client.watch('page.mine');
    assert.deepEqual(
      await accesses(client, 'reverseContinue'),
      WRITES.map((write) => `page.mine is about to be ${write}`).reverse(),
    );
  });

  it('does not blame a process that reads its own variable in a shared page', async () => {
    const client = await stopInTwins('begins');
    await client.watch('page.mine', { accessType: 'read' });
    await client.breakIn('echo:main');
    assert.deepEqual(await accesses(client, 'continue'), [
      'page.mine was read by unshare, through memmove, for twins (pid 3).',
    ]);
  });

  it('works in the boot loader, before there is paging', async () => {
    const client = await specimens.boot([], { tree, cpus: 1 });
    await client.breakIn('bootmain');
    await client.go('reverseContinue');
    await client.watch('*(int *)0x10000');
    assert.match(
      (await client.go('continue')).text ?? '',
      /set to \d+ by \w+ \(bootmain\.c:\d+\), through insl/,
    );
  });

  it('names the caller of a helper, in a program and in the kernel', async () => {
    const client = await stopInTwins('begins');
    await client.watch('page.name');
    const { text } = await client.go('continue');
    const line = client.lineOf('twins.c', 'strcpy');
    assert.equal(
      text,
      `page.name was written by main (twins.c:${line}), through strcpy, for twins (pid 3).`,
    );
    const opened = (await client.stack()).find(({ presentationHint }) => !presentationHint);
    assert.deepEqual([opened?.name, opened?.line], ['main', line]);

    await client.watch('ptable.proc[2].name');
    const earlier = await client.go('reverseContinue');
    assert.match(earlier.text ?? '', /written by \w+ \(exec\.c:\d+\), through safestrcpy, for /);
  });
});
