import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, rmSync, symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { packageRoot } from '../../src/build';
import { hostAdvice } from '../../src/build/toolchain/advice';
import { DebugViews, eventually, scratchFolder, useEditor } from './harness';

/** Packages a copy of the checkout and deletes the copy, so that a path to it leads nowhere. */
function makeVsix(): string {
  const [root, copy] = [packageRoot(), scratchFolder()];
  const vsix = join(scratchFolder(), 'xv6-workbench.vsix');
  const filter = (path: string): boolean =>
    !/^(\.git|node_modules|dist|out)$/.test(relative(root, path));
  cpSync(root, copy, { recursive: true, filter });
  symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'), 'junction');
  execFileSync('npm', ['run', 'package', '--', '--out', vsix], { cwd: copy, stdio: 'pipe' });
  rmSync(copy, { recursive: true });
  return vsix;
}

/** Each test goes on from the one before, as a new user would. */
describe('the .vsix in a clean VS Code', function () {
  this.bail(true);
  let project: string;
  const proc = (): string => join(project, 'kernel/proc.c');
  const inScheduler = /swtch\(&cpu->scheduler/;
  const editor = useEditor(() => ({
    vsix: makeVsix(),
    env: { XV6_WORKBENCH_CACHE: scratchFolder() },
  }));
  const views = (): DebugViews => new DebugViews(editor());

  /** Replaces the extension host's PATH, and returns the old one. */
  const setPath = (path: string): Promise<string> =>
    editor().evaluate((_, next) => {
      const old = process.env.PATH ?? '';
      process.env.PATH = next;
      return old;
    }, path);
  let usualPath: string;

  it('sleeps until it is needed, and offers New Project on F5', async () => {
    const found = await editor().evaluate((api) => {
      const extension = api.extensions.getExtension('xv6-workbench.xv6-workbench');
      return { path: extension?.extensionPath, isActive: extension?.isActive };
    });
    assert.equal(found.isActive, false);
    assert.ok(found.path && !found.path.startsWith(packageRoot()));

    await editor().press('F5');
    await editor().pick('xv6');
    const offer = editor().notification('No xv6 folder is open');
    await offer.getByRole('button', { name: 'xv6: New Project' }).click();
    project = join(scratchFolder(), 'my xv6');
    await editor().page.locator('.quick-input-widget', { hasText: 'A new folder' }).waitFor();
    await editor().page.locator('.quick-input-box input').fill(project);
    await editor().host.replacedBy(() => editor().press('Enter'));
    await editor().statusItem('xv6: DEFAULT').waitFor();
  });

  it('follows the walkthrough to a breakpoint, with no make or compiler', async () => {
    const { page } = editor();
    usualPath = await setPath('');
    await page.locator('.getting-started-step.expanded', { hasText: 'Boot it' }).waitFor();
    await editor().screenshot('welcome');
    await page.getByRole('button', { name: 'Start Debugging' }).click();
    await editor().terminalShows(/\n\$$/);
    await page.getByText('Stop in the scheduler').click();
    await page.getByRole('button', { name: 'Go to scheduler()' }).click();
    await page.locator('.tab', { hasText: 'proc.c' }).waitFor();
    await editor().screenshot('walkthrough');
    const line = await views().toggleBreakpoint(proc(), inScheduler);
    await editor().typeInTerminal('ls\n');
    await views().stopsAt('scheduler', proc(), line);
    await views().row(views().variables, /^p =/).waitFor();
    await views()
      .row(views().callStack, /^schedulerproc\.c/)
      .waitFor();
    await editor().screenshot('first-stop');
    await editor().press('Shift+F5');
    await views().ended();
  });

  it('meets an edit with what to install', async () => {
    await editor().insert(proc(), /^ +for \(;;\) \{\n +sti/m, '  cprintf("my scheduler\\n");\n');
    await editor().press('F5');
    await editor().notification(hostAdvice()).waitFor();
    await eventually(async () => assert.match(await editor().outputText(), /kernel\/proc\.c/));
    await editor().screenshot('no-compiler');
    await views().ended();
    await editor().palette('xv6: Check Setup');
    await editor().notification('This machine cannot build xv6 yet').waitFor();
    await eventually(async () => assert.match(await editor().outputText(), /^make +not found/m));
  });

  it('builds the edit once there is a compiler, and rebuilds with another policy', async () => {
    await setPath(usualPath);
    const line = await editor().show(proc(), inScheduler);
    await editor().press('F5');
    await views().stopsAt('scheduler', proc(), line);
    await editor().palette('xv6: Rebuild with Scheduler…');
    await editor().pick('SML');
    await editor().terminalShows(/scheduler DEFAULT[^]*scheduler SML[^]*my scheduler/);
    await views().stopsAt('scheduler', proc(), line);
  });
});
