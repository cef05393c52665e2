import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { replaceInFile, scratchFolder } from '../support/scratch';
import { eventually } from './harness';
import { bootToPrompt, borrow, editor, source, usePlayground, views } from './playground';

/** The text of each file with unsaved changes, by path. */
function unsaved(): Promise<Record<string, string>> {
  return editor.evaluate((api) => {
    const dirty = api.workspace.textDocuments.filter(({ isDirty }) => isDirty);
    return Object.fromEntries(dirty.map((document) => [document.uri.fsPath, document.getText()]));
  });
}

/** Presses these keys in turn until a while after `isDone`, and returns how many rounds it made. */
async function keepPressing(keys: string, isDone: () => Promise<boolean>): Promise<number> {
  let rounds = 0;
  const round = async (): Promise<void> => {
    await editor.page.keyboard.type(keys, { delay: 20 });
    rounds++;
  };
  await eventually(async () => {
    await round();
    assert.ok(await isDone());
  });
  for (const end = performance.now() + 1500; performance.now() < end;) await round();
  return rounds;
}

/** Presses F5 and types on in a file, which must get every key. */
async function typeThroughStart(isDone: () => Promise<boolean>): Promise<void> {
  const file = join(scratchFolder(), 'notes.txt');
  writeFileSync(file, '');
  await editor.show(file);
  await editor.press('F5');
  const rounds = await keepPressing('1 ', isDone);
  await eventually(async () => {
    assert.deepEqual(await unsaved(), { [file]: '1 '.repeat(rounds) });
  });
}

const showsStop = (): Promise<boolean> =>
  editor.page.locator('.debug-top-stack-frame-line').first().isVisible();

describe('the keyboard', () => {
  usePlayground();

  it('goes to the terminal at the boot, if the user only waited', async () => {
    await editor.show(source('kernel/proc.c'));
    await editor.press('F5');
    await editor.terminalShows(/\n\$$/);
    await editor.page.keyboard.type('echo here\n');
    await editor.terminalShows(/\nhere\n\$$/);
  });

  it('stays with a typist through the boot and a breakpoint', async () => {
    const [sh, echo] = [source('user/sh.c'), borrow('user/echo.c')];
    replaceInFile(echo, 'exit()', 'exit(/* built afresh */)');
    const line = await views.toggleBreakpoint(sh, /gets\(/);
    await typeThroughStart(async () => {
      const hasTerminal = await editor.page.locator('.terminal-wrapper.active').isVisible();
      return hasTerminal && (await editor.terminalText()).includes('starting sh');
    });
    await views.stopsAt('main', sh, line);
  });

  it('stays with a typist when the build fails', async () => {
    replaceInFile(borrow('user/echo.c'), 'exit()', 'oops');
    await typeThroughStart(() => editor.page.locator('.markers-panel').isVisible());
  });

  it('stays in the Timeline when a click there opens a source file', async () => {
    borrow('kernel/proc.c');
    await editor.command('workbench.view.debug');
    await bootToPrompt({ cpus: 1 });
    await editor.typeInTerminal('sanity 1\n');
    await editor.terminalShows(/average IO.*\n\$$/);
    await editor.palette('xv6: Show Timeline');
    const status = editor.webview.locator('.status');
    const { x, y, width } = (await editor.webview.locator('canvas').boundingBox())!;
    // Fit leaves out the wait at the prompt, so the command's first turns are at the left edge.
    await eventually(async () => {
      await editor.page.mouse.move(x + 0.25 * width + Math.random(), y + 33);
      const tip = await editor.webview.locator('.tip:visible').innerText({ timeout: 1000 });
      assert.match(tip, /^sanity/);
    });
    await editor.page.mouse.click(x + 0.5 * width, y + 33);
    const isBack = (): Promise<boolean> => status.evaluate('document.hasFocus()');
    await keepPressing('+0', async () => (await showsStop()) && isBack());
    assert.deepEqual(await unsaved(), {});
    await views.row(views.callStack, /sanity \(pid \d\): RUNNING.*goto/i).waitFor();

    await editor.press('Home');
    await status.filter({ hasText: /^init \(pid 1\)/ }).waitFor();
    await editor.press('Enter');
    await keepPressing(
      '-',
      async () =>
        (await showsStop()) &&
        (await views.row(views.callStack, /sanity/).count()) === 0 &&
        isBack(),
    );
    await editor.press('End');
    await status.filter({ hasText: /^sh \(pid 2\)/ }).waitFor();
    assert.deepEqual(await unsaved(), {});
    await editor.screenshot('timeline-keyboard');

    // A click in the source does move it.
    await editor.page.locator('.editor-instance .view-lines').click();
    await editor.press('7');
    await eventually(async () => assert.equal(Object.keys(await unsaved()).length, 1));
    await editor.command('workbench.action.files.revert');
  });

  it('stays in the Processes view when a click there opens a source file', async () => {
    borrow('kernel/proc.c');
    await bootToPrompt();
    await editor.command('xv6.processes.focus');
    const pane = editor.page.locator('.sidebar .pane', { hasText: 'Processes' });
    await views.row(pane, /1 init/).click();
    await views.stopsAt('sched', source('kernel/proc.c'));
    await pane.locator('.monaco-list:focus').waitFor();
    await editor.press('ArrowDown', 'ArrowDown', 'Enter');
    await views
      .row(views.callStack, /sh \(pid 2\)/)
      .and(editor.page.locator('[aria-expanded=true]'))
      .waitFor();
    assert.deepEqual(await unsaved(), {});
  });
});
