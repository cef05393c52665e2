import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { replaceInFile } from '../support/scratch';
import { copySpecimenTree, useSpecimens } from './specimen';

/** Stacks and contexts belong to a `struct thread`, and a CPU knows only its thread. */
function treeWithThreads(): string {
  const tree = copySpecimenTree();
  const kernel = join(tree, 'kernel');
  for (const path of readdirSync(kernel).map((name) => join(kernel, name))) {
    const text = readFileSync(path, 'utf8');
    writeFileSync(path, text.replace(/(?<!frames)->(kstack|tf|context)\b/g, '->thread.$1'));
  }
  const edit = (file: string, old: string | RegExp, replacement: string): void =>
    replaceInFile(join(kernel, file), old, replacement);
  edit(
    'proc.h',
    /char \*kstack;[^]*\*context;/,
    'struct thread {\nstruct proc *owner;\n$&\n} thread;',
  );
  edit('proc.h', 'struct proc *proc; ', 'struct thread *thread;');
  edit('proc.c', 'cpu->proc = p;', 'p->thread.owner = p; cpu->thread = &p->thread;');
  edit('proc.c', 'cpu->proc = NULL', 'cpu->thread = NULL');
  edit('proc.c', '= cpu->proc', '= cpu->thread->owner');
  edit('cpu.c', 'mycpu()->proc', 'mycpu()->thread ? mycpu()->thread->owner : NULL');
  return tree;
}

describe('a kernel with threads', () => {
  const specimens = useSpecimens();

  it('has $proc and $pid, though its processes cannot be listed', async () => {
    const client = await specimens.boot('ls', { tree: treeWithThreads() });
    assert.match(client.output, /processes cannot be shown/);
    assert.match(await client.evaluate('$proc->pid'), /no current process/);

    await client.runInto({ name: 'sys_open', condition: '$proc->name == "ls"' });
    assert.equal(await client.evaluate('$pid'), '3');
    assert.equal((await client.values('Process')).name, '"ls"');
  });
});
