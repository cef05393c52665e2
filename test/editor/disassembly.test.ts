import assert from 'node:assert/strict';
import type { Locator } from 'playwright-core';
import { replaceInFile } from '../support/scratch';
import { eventually } from './harness';
import { borrow, editor, launch, usePlayground, views } from './playground';

describe('the Disassembly view', () => {
  usePlayground();

  it('shows the program of the frame that is chosen, and the latest build', async () => {
    const echo = borrow('user/echo.c');
    const row = (text: RegExp): Locator =>
      views.row(editor.page.locator('.disassembly-view'), text);
    async function choose(frame: RegExp, instruction: RegExp): Promise<void> {
      await views.row(views.callStack, frame).click();
      await editor.command('debug.action.openDisassemblyView');
      await row(instruction).waitFor();
    }

    const line = await views.toggleBreakpoint(echo, /write\(1/);
    await launch({ cpus: 1, commands: ['echo one'] });
    await views.stopsAt('main', echo, line);
    await views.makeRoom();
    await views.unfold(views.row(views.callStack, /^init \(pid 1\)/));
    // A view that has been open before stays at the top of the program until the frame changes.
    await choose(/^mainecho\.c/, /call.*<(write|strlen)>/);
    await choose(/^maininit\.c/, /call.*<wait>/);
    await choose(/^mainecho\.c/, /call.*<write>/);
    await eventually(async () => assert.equal(await row(/<wait>/).count(), 0));
    await editor.screenshot('disassembly-of-two-programs');

    replaceInFile(echo, "*end++ = '\\n'", "*end++ = '!'");
    await views.click('Restart');
    await row(/movb +\$0x21,/).waitFor();
  });
});
