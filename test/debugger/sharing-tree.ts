import { appendFileSync, copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { useOlderIdioms } from '../support/older-idioms';
import { copyBundledTree, replaceInFile } from '../support/scratch';

/** Copy-on-write, in a flat tree with `%gs` variables at -O2. */
function copySharingTree(): string {
  const tree = copyBundledTree();
  const edit = (file: string, old: string | RegExp, replacement: string): void =>
    replaceInFile(join(tree, file), old, replacement);
  copyFileSync(join(__dirname, 'fixtures/twins.c'), join(tree, 'user/twins.c'));
  edit('Makefile', /^UPROGS ?=(.*\\\n)*.*\n/m, 'UPROGS = _echo _init _sh _twins\n');
  edit('kernel/vm.c', /^pde_t \*copyuvm[^]*?^\}\n/m, '');
  edit('kernel/vm.c', /kfree\(target_of\(\*pte\)\)/g, 'drop_page(*pte)');
  edit('kernel/vm.c', '#define PAGE_ALIGNED', 'static void drop_page(pte_t entry);\n$&');
  appendFileSync(join(tree, 'kernel/vm.c'), readFileSync(join(__dirname, 'fixtures/sharing.c')));
  appendFileSync(join(tree, 'kernel/defs.h'), 'bool unshare(uint va);\nvoid mistreat(int);\n');
  edit('kernel/trap.c', '    fault(tf);', 'if (tf->trapno != T_PGFLT || !unshare(rcr2())) $&');
  edit('kernel/sysproc.c', 'int sys_kill(void) {', '$& int n; argint(0, &n); mistreat(n);');
  useOlderIdioms(tree);
  return tree;
}

let shared: string | undefined;

/** One copy for all tests, so that it is built once. */
export function sharingTree(): string {
  return (shared ??= copySharingTree());
}
