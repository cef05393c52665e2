import type { Terminal } from '@xterm/headless';
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { eventually } from './harness';
import { bootToPrompt, borrow, editor, source, usePlayground, views } from './playground';

async function paste(text: string): Promise<void> {
  await editor.evaluate((api, copied) => api.env.clipboard.writeText(copied), text);
  await editor.focusTerminal();
  await editor.command('workbench.action.terminal.paste');
}

/** The cursor's column, and the character and palette colours at the start of its line. */
function cursorLine(): Promise<unknown[]> {
  return editor.page.locator('.terminal-wrapper.active').evaluate((wrapper) => {
    const buffer = (wrapper as unknown as { xterm: Terminal }).xterm.buffer.active;
    const cell = buffer.getLine(buffer.baseY + buffer.cursorY)?.getCell(0);
    return [buffer.cursorX, cell?.getChars(), cell?.getFgColor(), cell?.getBgColor()];
  });
}

describe('the terminal', () => {
  usePlayground();

  it('takes editing keys, Ctrl keys and a long paste, and keeps every line', async () => {
    await bootToPrompt();
    await editor.typeInTerminal('junk');
    await editor.press('Control+u');
    await editor.typeInTerminal('echo ac');
    await editor.press('ArrowLeft', 'b');
    await editor.terminalShows(/\n\$ echo abc$/);
    await eventually(async () => assert.equal((await cursorLine())[0], '$ echo ab'.length));
    await editor.press('Enter');
    await editor.terminalShows(/\nabc\n\$$/);
    await editor.press('ArrowUp', 'Backspace', 'Enter');
    await editor.terminalShows(/\n\$ echo ab\nab\n\$$/);

    await editor.press('Control+p');
    await editor.terminalShows(/\n1 +sleeping init .*\n2 +sleeping sh /);

    const lines = Array.from({ length: 300 }, (_, n) => `Line ${n} of {the} "paste"\n`).join('');
    await paste(`wc\n${lines}`);
    await editor.terminalShows(/\nLine 299 .*$/);
    await editor.press('Control+d');
    await editor.terminalShows(new RegExp(`\n300 1500 ${lines.length}\n\\$$`));
    const text = await editor.terminalText();
    assert.ok(text.includes(lines));
    assert.match(text, /^── xv6 on 2 CPUs, DEFAULT ──\nxv6: scheduler DEFAULT/);

    await paste('x'.repeat(1_000_001));
    await editor.notification('a paste holds at most 1,000,000 characters').waitFor();
  });

  it('gives the guest the Ctrl keys that VS Code has a use for', async () => {
    const place = [source('kernel/console.c'), /lineedit_key\(key\)/] as const;
    await views.addBreakpoint(place, { logMessage: 'key {key}' });
    await bootToPrompt();
    const letters = [...'abcefgklnoqrstwxyz'];
    await editor.focusTerminal();
    await editor.press(...letters.map((letter) => `Control+${letter}`));
    await editor.command('workbench.debug.action.focusRepl');
    await eventually(async () => {
      await editor.command('workbench.debug.action.copyAll');
      const log = await editor.evaluate((api) => api.env.clipboard.readText());
      const codes = [...log.matchAll(/key (\d+)/g)].map(([, code]) => Number(code) + 0x60);
      assert.equal(String.fromCharCode(...codes), letters.join(''));
    });
  });

  it("shows what is written to the screen's memory, in its colours", async () => {
    await bootToPrompt();
    await views.pause();
    await editor.page.locator('.debug-top-stack-frame-line').first().waitFor();
    // A yellow # on red, over the prompt in the screen's fifth row.
    await views.evaluate('((short *)0x800b8000)[4 * 80] = 0x4e23', /^20003/);
    await editor.focusTerminal();
    await eventually(async () => assert.deepEqual(await cursorLine(), [2, '#', 11, 1]));
  });

  it('keeps the rest of a command out of the source file when its first key hits a breakpoint', async () => {
    const trap = borrow('kernel/trap.c');
    const before = readFileSync(trap, 'utf8');
    await bootToPrompt();
    const line = await views.toggleBreakpoint(trap, /consoleintr\(\);/);
    await editor.focusTerminal();
    await editor.page.keyboard.type('echo whole\n', { delay: 100 });
    await views.stopsAt('trap', trap, line);
    const text = await editor.evaluate((api) => api.window.activeTextEditor?.document.getText());
    assert.equal(text, before);
    await views.toggleBreakpoint(trap, /consoleintr\(\);/);
    await editor.press('F5');
    await editor.terminalShows(/\nwhole\n\$$/);
  });

  it('is used again by F5 from inside it, and stops the guest when it is closed', async () => {
    await bootToPrompt();
    await editor.focusTerminal();
    await editor.press('Shift+F5');
    await views.ended();
    await editor.focusTerminal();
    await editor.press('F5');
    await editor.terminalShows(/starting sh[^]*xv6 has stopped[^]*starting sh\n\$$/);
    await editor.command('workbench.action.terminal.kill');
    await views.ended();
  });
});
