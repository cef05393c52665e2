import assert from 'node:assert/strict';
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Locator } from 'playwright-core';
import { createProject } from '../../src/build';
import { commitAs, gitAs } from '../support/git';
import { eventually, scratchFolder, useEditor } from './harness';

describe("the submission patch, in a clone of the student's own remote", () => {
  let tree: string;
  const editor = useEditor(async () => {
    const remote = (await createProject(join(scratchFolder(), 'remote'))).folder;
    appendFileSync(join(remote, 'kernel/proc.c'), '// Pushed work\n');
    commitAs('Student', remote, 'Work on $(bug)');
    tree = join(scratchFolder(), 'clone');
    gitAs('Student', remote, 'clone', '.', tree);
    return { folder: tree, settings: { 'files.simpleDialog.enable': true } };
  });
  const picker = (title: string): Locator =>
    editor().page.locator('.quick-input-widget', { hasText: title });

  it('asks for the base, takes unsaved work, and lets the base be changed', async () => {
    const file = join(tree, 'ID1_ID2.patch');
    await editor().statusItem('xv6: DEFAULT').waitFor();
    await editor().show(join(tree, 'kernel/trap.c'));
    await editor().page.keyboard.insertText('/* Unsaved work */');
    await editor().palette('xv6: Create Submission Patch');
    await picker('Create Submission Patch').locator('input[type=text]').fill(file);
    await editor().press('Enter');

    const rows = picker('Which commit').locator('.monaco-list-row');
    await rows.filter({ hasText: 'origin already holds 1 commit' }).waitFor();
    assert.match(await rows.first().innerText(), /Start from xv6[^]*Probably this one/);
    await editor().screenshot('patch-base');
    await editor().press('Enter');
    const done = editor().notification('Wrote a patch with 2 files');
    await done.waitFor();
    assert.match(readFileSync(file, 'utf8'), /^\+\/\/ Pushed work[^]*^\+\/\* Unsaved work/m);
    await editor().screenshot('patch-written');

    await done.getByRole('button', { name: 'Change Base' }).click();
    await rows.filter({ hasText: 'Work on' }).first().click();
    await editor().notification('Wrote a patch with 1 file').waitFor();
    await eventually(() => assert.doesNotMatch(readFileSync(file, 'utf8'), /Pushed work/));
  });
});
