import assert from 'node:assert/strict';
import { replaceInFile } from '../support/scratch';
import { eventually } from './harness';
import { bootToPrompt, borrow, editor, launch, source, usePlayground, views } from './playground';

/** The text of each line that is marked, with the kind of its finding. */
function marks(): Promise<string[]> {
  return editor.evaluate(async (api) => {
    const marked = api.languages.getDiagnostics().flatMap(([uri, diagnostics]) =>
      diagnostics.map(async ({ code, range }) => {
        const text = (await api.workspace.openTextDocument(uri)).getText(range);
        return `${code as string}: ${text}`;
      }),
    );
    return (await Promise.all(marked)).sort();
  });
}

/** Waits until the debugger has selected a frame whose line is open, and matches. */
async function opens(pattern: RegExp): Promise<void> {
  await eventually(async () => {
    const line = await editor.evaluate((api) => {
      const active = api.window.activeTextEditor;
      if (!(api.debug.activeStackItem instanceof api.DebugStackFrame)) return '';
      return active?.document.lineAt(active.selection.active.line).text;
    });
    assert.match(line ?? '', pattern);
  });
}

/** `kill` returns early, with the lock held. */
function forgetToRelease(): void {
  const early = '    wake(p);\n    return 0;';
  replaceInFile(
    borrow('kernel/proc.c'),
    /(?<=^int kill[^]*) {4}wake\(p\);\n {4}result = 0;/m,
    early,
  );
}

/** Every system call is counted, with no lock. */
function countCalls(): void {
  const counting = 'int calls;\n\n$&\n  calls++;';
  replaceInFile(borrow('kernel/syscall.c'), /^void syscall\(.*\{$/m, counting);
}

describe('findings in VS Code', () => {
  usePlayground();

  it('lead from a crash back to the lock that was never released', async () => {
    forgetToRelease();
    await bootToPrompt();
    await editor.typeInTerminal('kill 2\n');
    await views.crash(/kill\(\) took ptable\.lock at proc\.c:\d+/).waitFor();
    const place = views.row(views.findings, /^proc\.c:\d+.*took ptable\.lock/);
    await place.waitFor();
    await editor.screenshot('finding-stop');
    assert.ok((await marks()).includes('lock-misuse: acquire(&ptable.lock);'));

    await place.click();
    await opens(/acquire\(&ptable\.lock\)/);
    await views.row(views.variables, /^pid =2/).waitFor();
    await views.findings.locator('.monaco-list:focus').waitFor();
    await views.unfold(views.row(views.findings, /^proc\.c:\d+.*returned/));
    await views.makeRoom(350);
    await editor.screenshot('finding');

    await views.click('Return to Where I Was');
    await views.stopsAt('panic', source('kernel/panic.c'));
    await views.click('Stop');
    await views.ended();
    await editor.command('workbench.action.closeAllEditors');
    await place.click();
    await editor.statusItem(/This run has ended/).waitFor();
    await editor.page.locator('.tab.active', { hasText: 'proc.c' }).waitFor();
    await editor.screenshot('finding-ended');
    await launch();
    await eventually(async () => assert.deepEqual(await marks(), []));
  });

  it('stop a hang at the line that sleeps, and explain it there', async () => {
    const nap = '$&\n  sleep(&result, &ptable.lock);';
    replaceInFile(borrow('kernel/proc.c'), /(?<=^int kill.*\n.*\n\n) {2}acquire.*/m, nap);
    await launch({ commands: ['kill 9'] });
    await views.crash(/Hang/).waitFor();
    await opens(/sleep\(&result/);
    await views.row(views.findings, /^Hang/).waitFor();
    await editor.screenshot('finding-hang');
  });

  it('leave the keyboard in the console when they do not stop the run', async () => {
    countCalls();
    await bootToPrompt({ sanitize: true, noDebug: true });
    await editor.typeInTerminal('ls | wc\n');
    await views.row(views.findings, /^Data race.*calls/).waitFor();
    await editor.statusItem(/1 finding/).waitFor();
    await editor.page.keyboard.type('echo still here\n');
    await editor.terminalShows(/\nstill here\n/);
    await editor.screenshot('finding-running');
  });

  it('come from Check This Run, and from a hunt, where one click debugs them', async () => {
    countCalls();
    await bootToPrompt({ commands: ['ls | wc'] });
    await editor.terminalShows(/\d+ \d+ \d+ ?\n\$$/);
    await editor.palette('xv6: Check This Run');
    await editor.notification(/This run has 1 finding/).waitFor();
    await editor.screenshot('finding-checked');
    await views.click('Stop');
    await views.ended();
    await editor.command('xv6.clearFindings');

    await editor.palette('xv6: Hunt for Races');
    await editor.page.getByText('The xv6 command to run').waitFor();
    await editor.page.keyboard.type('ls | wc\n');
    const race = views.row(views.findings, /^Data race.*calls/);
    await race.waitFor();
    await editor.screenshot('hunt');
    await editor
      .notification(/Hunting/)
      .getByRole('button', { name: 'Cancel' })
      .click();
    await race.click();
    await opens(/calls\+\+/);
    await views.row(views.callStack, /^syscall/).waitFor();
    await views.row(views.variables, /^number =/).waitFor();
    await editor.screenshot('hunt-debugged');
  });

  it('"Who Wrote This?" works on a member, a watch and a name in the source', async () => {
    const proc = source('kernel/proc.c');
    const line = await views.addBreakpoint([proc, /p->state = RUNNING;/], {
      condition: 'p->pid == 3',
    });
    await launch({ commands: ['echo'] });
    await views.stopsAt('scheduler', proc, line);
    await views.unfold(views.row(views.variables, /^p =/));
    await views.row(views.variables, /^pid =3/).click({ button: 'right' });
    await editor.menu('Who Wrote This?');
    await editor
      .notification(/p->pid was last changed from 0 to 3 by allocproc.*sh \(pid 2\)/)
      .waitFor();
    await views.stopsAt('allocproc', proc);
    await editor.screenshot('who-wrote');
    await views.click('Return to Where I Was');
    await views.stopsAt('scheduler', proc, line);

    await editor.show(proc, /p->state = RUNNING;/);
    await editor.press('Home', 'ArrowRight', 'ArrowRight', 'ArrowRight', 'ArrowRight', 'Shift+F10');
    await editor.menu('Who Wrote This?');
    await editor.notification(/p->state was last changed from EMBRYO to RUNNABLE/).waitFor();

    await editor.command('workbench.debug.action.focusWatchView');
    await editor.command('workbench.debug.viewlet.action.addWatchExpression');
    await editor.page.locator('.debug-watch input:focus').waitFor();
    await editor.page.keyboard.type('ptable.proc[1].name\n');
    await views.row(editor.page.locator('.debug-watch'), /"sh"/).click({ button: 'right' });
    await editor.menu('Who Wrote This?');
    await opens(/safestrcpy\(p->name/);
    await editor.command('workbench.debug.viewlet.action.removeAllWatchExpressions');
  });
});
