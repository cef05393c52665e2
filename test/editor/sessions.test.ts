import assert from 'node:assert/strict';
import { appendFileSync } from 'node:fs';
import type { Locator } from 'playwright-core';
import { bootToPrompt, borrow, editor, usePlayground, views } from './playground';

const terminalNames = (): Promise<string[]> =>
  editor.evaluate((api) => api.window.terminals.map(({ name }) => name));

describe('a running xv6', () => {
  usePlayground();

  it('says when its sources have changed, until a restart', async () => {
    const notice = (): Locator => editor.statusItem('Sources changed since xv6 booted');
    const echo = borrow('user/echo.c');
    await bootToPrompt();
    assert.equal(await notice().isVisible(), false);
    await editor.insert(echo, /^/, '// unsaved\n');
    await notice().and(editor.page.locator('[aria-label*="changes to echo.c,"]')).waitFor();
    await editor.screenshot('changed-sources');
    await editor.command('workbench.action.files.revert');
    await notice().waitFor({ state: 'hidden' });

    await editor.command('workbench.action.closeAllEditors');
    appendFileSync(echo, '// by another program\n');
    await notice().click();
    await editor.terminalShows(/starting sh[^]*starting sh\n\$$/);
    await notice().waitFor({ state: 'hidden' });
  });

  it('asks before a second start', async () => {
    const dialog = editor.page.locator('.monaco-dialog-box');
    const startAndAnswer = async (name: string): Promise<void> => {
      await editor.palette('xv6: Start Debugging');
      await dialog.getByText('xv6 is already running.').waitFor();
      await editor.screenshot('second-start');
      await dialog.getByRole('button', { name }).click();
    };
    await bootToPrompt();
    await startAndAnswer('Cancel');
    await editor.typeInTerminal('echo alive\n');
    await editor.terminalShows(/\nalive\n\$$/);
    assert.equal(await dialog.count(), 0);

    await startAndAnswer('Stop It and Start');
    await editor.terminalShows(/alive[^]*xv6 has stopped[^]*starting sh\n\$$/);
    assert.deepEqual(await terminalNames(), ['xv6']);

    await startAndAnswer('Run Both');
    await editor.terminalShows(/^(?![^]*alive)[^]*\n\$$/);
    assert.deepEqual(await terminalNames(), ['xv6', 'xv6 (2)']);
    await editor.palette('xv6: Stop');
    await views.ended();
  });
});
