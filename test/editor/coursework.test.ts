import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { FrameLocator, Locator } from 'playwright-core';
import { createProject } from '../../src/build';
import type { ToPage } from '../../src/coursework';
import type { Change } from '../../src/analyses/schedule';
import { edit } from '../support/tree-edits';
import { DebugViews, eventually, scratchFolder, useEditor } from './harness';

const FOLDER = '<img src=x> $(bug)';
/** What `cat` is called in the process table. */
const NAME = '<img>$(bug)=1';
const THEMES = { light: 'Default Light Modern', dark: 'Default Dark Modern' };

function manyTurns(turns: number): ToPage {
  const changes = Array.from({ length: turns }, (_, turn): Change[] => {
    const common = { pid: 1 + (turn % 10), position: turn, cpu: 0 };
    return [
      { ...common, state: 'running', at: turn },
      { ...common, state: 'ready', at: turn + 1, ends: 'quantum' },
    ];
  }).flat();
  const processes = Array.from({ length: 10 }, (_, index) => ({ pid: index + 1, name: 'spin' }));
  const schedule = { cpus: 1, start: 0, end: turns, processes, changes };
  return { type: 'schedule', schedule, reset: true, now: turns };
}

describe('coursework in the editor', () => {
  let tree: string;
  const editor = useEditor(async () => {
    tree = (await createProject(join(scratchFolder(), FOLDER))).folder;
    const rename = `strcmp(path, "cat") ? base_name(path) : "${NAME}", sizeof`;
    edit('kernel/exec.c', 'base_name(path), sizeof', rename)(tree);
    edit('kernel/policy_fcfs.c', '.preempts = false', '.preempts = true')(tree);
    return { folder: tree, settings: { 'files.simpleDialog.enable': true } };
  });
  before(() => editor().statusItem('xv6: DEFAULT').waitFor());
  afterEach(() => new DebugViews(editor()).reset());

  const webview = (): FrameLocator => editor().webview;
  const row = (text: string | RegExp): Locator =>
    editor().page.locator('.sidebar .monaco-list-row', { hasText: text }).first();
  const statusSays = (text: RegExp): Promise<void> =>
    webview().locator('.status', { hasText: text }).first().waitFor();

  const input = (title: string): Locator =>
    editor().page.locator('.quick-input-widget', { hasText: title }).locator('input[type=text]');

  async function pressOn(id: string, name: 'Run Test' | 'Debug Test'): Promise<void> {
    await row(id).hover();
    await row(id).getByRole('button', { name, exact: true }).click();
  }

  function openTextMatches(pattern: RegExp): Promise<RegExpExecArray> {
    return eventually(async () => {
      const text = await editor().evaluate((api) =>
        api.window.activeTextEditor?.document.getText(),
      );
      return pattern.exec(text ?? '') ?? assert.fail(text);
    });
  }

  /** Takes the name that a file dialog suggests. It ignores Enter while it reads the folder. */
  async function saveAs(title: string, file: string): Promise<void> {
    await eventually(async () => assert.equal(await input(title).inputValue(), file));
    await eventually(async () => {
      await editor().press('Enter');
      await input(title).waitFor({ state: 'hidden', timeout: 2000 });
    });
  }

  async function inBothThemes(
    name: string,
    check?: (shade: string) => Promise<void>,
  ): Promise<void> {
    for (const [shade, theme] of Object.entries(THEMES)) {
      await editor().evaluate(
        (api, id) => api.workspace.getConfiguration().update('workbench.colorTheme', id, true),
        theme,
      );
      await editor()
        .page.locator(`.monaco-workbench.${shade === 'dark' ? 'vs-dark' : 'vs'}`)
        .waitFor();
      await eventually(() => check?.(shade));
      await editor().screenshot(`${name}-${shade}`);
    }
  }

  /** The canvas paints its own background, so its corner tells whether it has followed. */
  async function canvasIs(shade: string): Promise<void> {
    const corner = "document.querySelector('canvas').getContext('2d').getImageData(1, 1, 1, 1)";
    const red = await webview().locator('body').evaluate(`${corner}.data[0]`);
    assert.equal(Number(red) > 128 ? 'light' : 'dark', shade);
  }

  it('shows live processes, and a timeline that takes the debugger back', async () => {
    const { page } = editor();
    const views = new DebugViews(editor());
    await editor().command('workbench.view.debug');
    await editor().evaluate((api) =>
      api.debug.startDebugging(api.workspace.workspaceFolders?.[0], {
        ...{ type: 'xv6', request: 'launch', name: 'xv6' },
        ...{ schedFlag: 'DML', cpus: 1, commands: ['sanity 1', 'cat'] },
      }),
    );
    await editor().command('xv6.processes.focus');
    for (const title of ['Variables', 'Watch', 'Breakpoints']) {
      const header = page.locator('.sidebar .pane-header.expanded', { hasText: title });
      await header.locator('.twisty-container').click();
    }
    await row(/1 init.*sleeping on a child/).waitFor();
    await editor().terminalShows(/\$ cat$/);
    await row(`7 ${NAME}`).filter({ hasText: 'sleeping on' }).click();
    await views.stopsAt('sched', join(tree, 'kernel/proc.c'));

    await editor().palette('xv6: Show Timeline');
    const scroller = webview().locator('.scroller');
    await eventually(async () => {
      await scroller.press('End');
      assert.ok((await webview().locator('.status').innerText()).startsWith(`${NAME} (pid 7)`));
    });
    for (let lane = 0; lane < 7; lane++) await scroller.press('ArrowDown');
    for (const key of ['ArrowUp', 'Home', 'ArrowRight']) await scroller.press(key);
    await statusSays(/^sanity \(pid 6\) running on CPU 0 .*the timer ended its quantum/);
    await scroller.press('Enter');
    await row(/6 sanity.*running on CPU 0/).waitFor();
    assert.equal(await row(NAME).count(), 0);

    const { x, y, width } = (await webview().locator('canvas').boundingBox())!;
    await page.mouse.move(x + 0.7 * width, y + 33);
    const tip = await webview().locator('.tip:visible').innerText();
    const [, pid] = /^sanity \(pid (\d)\) running/.exec(tip) ?? assert.fail(tip);
    await page.mouse.click(x + 0.7 * width, y + 33);
    await row(new RegExp(`${pid} sanity.*running on CPU 0`)).waitFor();
    await row(/prio 1 · ready \d+ · run [1-9]\d/).waitFor();
    assert.equal(await webview().locator('img').count(), 0);
    await inBothThemes('timeline', canvasIs);
  });

  it('draws 100,000 turns with work that follows the width, and zooms into them', async () => {
    await editor().palette('xv6: Show Timeline');
    await statusSays(/Start xv6 with F5/);
    const body = webview().locator('body');
    const boxes = await body.evaluate<number, undefined>(`new Promise((resolve) => {
      const pen = CanvasRenderingContext2D.prototype, { fillRect } = pen;
      let boxes = 0;
      pen.fillRect = function (...place) { boxes++; fillRect.apply(this, place); };
      dispatchEvent(new MessageEvent('message', { data: (${manyTurns.toString()})(100000) }));
      requestAnimationFrame(() => resolve(boxes));
    })`);
    const { x, y, width } = (await webview().locator('canvas').boundingBox())!;
    assert.ok(boxes > 40 && boxes < width, `${boxes} boxes`);

    const turnAt = async (share: number): Promise<number> => {
      await editor().page.mouse.move(x + share * width, y + 33);
      return Number(/from (\d+)/.exec(await webview().locator('.tip:visible').innerText())?.[1]);
    };
    const distance = async (): Promise<number> => -(await turnAt(0.4)) + (await turnAt(0.9));
    assert.ok((await distance()) > 40_000);
    for (let step = 0; step < 10; step++) await webview().locator('.scroller').press('+');
    await eventually(async () => assert.ok((await distance()) < 1000));
    const before = await turnAt(0.5);
    await editor().page.mouse.down();
    await editor().page.mouse.move(x + 0.3 * width, y + 33);
    await editor().page.mouse.up();
    await eventually(async () => assert.ok((await turnAt(0.5)) > before + 100));
  });

  it('compares the schedulers, and exports the page', async () => {
    await editor().palette('xv6: Compare Schedulers');
    await input('The xv6 command').fill('cat README | wc');
    await editor().press('Enter');
    await editor().pick('2 CPUs');
    await webview().locator('#averages th', { hasText: NAME }).waitFor();
    await webview().getByText(`${FOLDER}: cat README | wc, on 2 CPUs`).waitFor();
    assert.deepEqual(await webview().locator('h3').allInnerTexts(), [
      'DEFAULT',
      'FCFS',
      'SML',
      'DML',
    ]);
    assert.equal(await webview().locator('img').count(), 0);
    await inBothThemes('compare', canvasIs);

    const file = join(dirname(tree), 'schedulers.html');
    await webview().getByText('Export HTML').click();
    await saveAs('Export the Comparison', file);
    await editor().notification('Wrote').waitFor();
    assert.match(readFileSync(file, 'utf8'), /<h1>Schedulers compared<\/h1><\/header>/);
  });

  it('opens a comparison beside someone who has gone back to typing', async () => {
    const notes = join(dirname(tree), 'notes.txt');
    writeFileSync(notes, '');
    await editor().show(notes);
    await editor().palette('xv6: Compare Schedulers');
    await input('The xv6 command').fill('echo');
    await editor().press('Enter');
    await editor().pick('1 CPU');
    await eventually(async () => {
      await editor().press('1');
      assert.equal(await editor().page.locator('iframe.webview.ready').count(), 1);
    });
    await webview().locator('#averages').waitFor();
    await editor().press('2');
    await openTextMatches(/^1+2$/);
  });

  it('checks in the Test Explorer, and reruns a failure under the debugger', async () => {
    await editor().command('workbench.view.testing.focus');
    const views = new DebugViews(editor());
    await views.unfold(row(FOLDER));
    await views.unfold(row('FCFS'));
    await pressOn('FCFS', 'Run Test');
    await row('fcfs.order').locator('.codicon-testing-passed-icon').waitFor();
    await row('fcfs.preemption').locator('.codicon-testing-failed-icon').waitFor();
    const message = /pid.\d.was.preempted.after.5.ticks/;
    await editor().page.locator('.xterm-rows', { hasText: message }).waitFor();
    await row('fcfs.preemption').click();
    const [, pid] = await openTextMatches(/Failed\. pid (\d) was preempted after 5 ticks/);
    await inBothThemes('checks');

    await pressOn('fcfs.preemption', 'Debug Test');
    await editor().terminalShows(/scheduler FCFS[^]*\$ probe turns\n@begin/);
    const stopped = views.row(views.callStack, new RegExp(`probe \\(pid ${pid}\\).*goto`, 'i'));
    await editor().page.locator('.debug-top-stack-frame-line').first().waitFor();
    await editor().command('workbench.debug.action.focusCallStackView');
    await stopped.waitFor();
    await views.row(views.callStack, /timer/).waitFor();
    await editor().notification(`fcfs.preemption fails here. pid ${pid} was`).waitFor();
    await editor().screenshot('debug-test');
    await editor().command('notifications.clearAll');

    // Another kernel is not stopped at this one's moment.
    edit('kernel/policy_fcfs.c', '.preempts = true', '.preempts = true /* still */')(tree);
    await views.click('Restart');
    await eventually(async () => {
      const now = await editor().evaluate(async (api) => {
        const answer: unknown = await api.debug.activeDebugSession?.customRequest(
          'xv6/processes',
          {},
        );
        return (answer as { now: number }).now;
      });
      assert.ok(now > 100);
    });

    await editor().command('workbench.view.testing.focus');
    await pressOn('fcfs.order', 'Debug Test');
    await editor().terminalShows(/xv6 has stopped[^]*@done[^]*\$$/);
    await eventually(async () => {
      await webview().locator('.scroller').press('ArrowDown');
      await webview().locator('.scroller').press('Home');
      await webview().locator('.scroller').press('End');
      assert.match(await webview().locator('.status').innerText(), /it exited/);
    });
    assert.equal(await editor().evaluate((api) => api.window.terminals.length), 1);
  });

  it('creates the submission patch', async () => {
    const file = join(tree, 'ID1_ID2.patch');
    await editor().palette('xv6: Create Submission Patch');
    await saveAs('Create Submission Patch', file);
    await editor().notification('all four policies build with no warnings').waitFor();
    assert.match(readFileSync(file, 'utf8'), /^\+ +\.preempts = true/m);
  });

  it('fails nobody for advice, or for a tree that cannot be checked', async () => {
    const views = new DebugViews(editor());
    await editor().command('workbench.view.testing.focus');
    await views.unfold(row(FOLDER));
    await views.unfold(row('Test programs'));
    const skipped = row('sanity.usage').locator('.codicon-testing-skipped-icon');
    edit('user/sanity.c', /printf\(2, "usage.*/, '')(tree);
    await pressOn('sanity.usage', 'Run Test');
    await skipped.waitFor();
    await row('sanity.usage').click();
    await openTextMatches(/Not counted\. Advice: "sanity" printed no message/);

    edit('user/sh.c', '"$ "', '"> "')(tree);
    await pressOn('sanity.usage', 'Run Test');
    await editor()
      .notification(/cannot be checked\. The shell's prompt/)
      .waitFor();
    await openTextMatches(/Not counted\. .*The shell's prompt/);
    await skipped.waitFor();
    await editor().screenshot('ungradable');

    await editor().notification('with the setting xv6.prompt').waitFor();
    await editor().configure('prompt', '> ');
    await pressOn('sanity.usage', 'Run Test');
    await openTextMatches(/Not counted\. Advice/);
  });
});
