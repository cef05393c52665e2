import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Worker } from 'node:worker_threads';
import { eventually, scratchFolder } from './harness';
import { bootToPrompt, editor, launch, usePlayground, views } from './playground';

const MEGABYTE = 2 ** 20;

/** The extension host's globals, once `watchWorkers` has run. */
type Watched = typeof globalThis & { liveWorkers: Set<Worker> };

function watchWorkers(): Promise<void> {
  return editor.evaluate(() => {
    const live = ((globalThis as Watched).liveWorkers = new Set<Worker>());
    process.on('worker', (worker) => live.add(worker.on('exit', () => live.delete(worker))));
  });
}

async function memoryWithNoWorker(): Promise<number> {
  await eventually(async () => {
    assert.equal(await editor.evaluate(() => (globalThis as Watched).liveWorkers.size), 0);
  });
  return editor.evaluate(() => process.memoryUsage.rss());
}

async function startAndStop(times: number): Promise<void> {
  for (let count = 0; count < times; count++) {
    await editor.evaluate(async (api) => {
      const ended = new Promise((resolve) => api.debug.onDidTerminateDebugSession(resolve));
      await api.commands.executeCommand('xv6.debug');
      await api.commands.executeCommand('xv6.stop');
      await ended;
    });
  }
}

describe('a guest cannot hurt the editor', () => {
  usePlayground();
  before(watchWorkers);

  for (const [mode, sign] of [
    ['flood', /\nflood \d{4,}\n/],
    ['bomb', /\$ unruly bomb/],
  ] as const) {
    it(`pauses and stops during a ${mode}`, async () => {
      await bootToPrompt();
      await editor.typeInTerminal(`unruly ${mode}\n`);
      await editor.terminalShows(sign);
      await eventually(async () => {
        const { threads } = await editor.evaluate<{ threads: unknown[] }>((api) =>
          api.debug.activeDebugSession!.customRequest('threads'),
        );
        assert.ok(mode === 'flood' || threads.length > 60);
      });
      await views.pause();
      await editor.page.locator('.debug-top-stack-frame-line').first().waitFor();
      await views.click('Stop');
      await editor.terminalShows(/xv6 has stopped ──$/);
    });
  }

  it('pauses and stops a boot sector that writes to every address', async () => {
    const folder = scratchFolder();
    const sector = new Uint8Array(512);
    // Fills each segment from 0x1000 on with `rep stosw`, the screen among them, for ever.
    sector.set([0x05, 0x00, 0x10, 0x74, 0xfb, 0x8e, 0xc0, 0x49, 0xf3, 0xab, 0xeb, 0xf4]);
    sector.set([0x55, 0xaa], 510);
    for (const name of ['xv6.img', 'fs.img']) writeFileSync(join(folder, name), sector);
    await launch({ tree: folder, build: false });
    await editor.notification("The kernel's ELF file was not found").waitFor();
    await views.pause();
    await views.click('Stop');
    await editor.terminalShows(/xv6 has stopped ──$/);
  });

  it('says so if the worker dies, and the next F5 works', async () => {
    await bootToPrompt();
    await editor.evaluate(() => {
      (globalThis as Watched).liveWorkers.forEach((worker) => void worker.terminate());
    });
    await editor.notification('The xv6 emulator stopped unexpectedly').waitFor();
    await views.ended();
    await editor.press('F5');
    await editor.terminalShows(/xv6 has stopped[^]*starting sh\n\$$/);
  });

  it('leaves nothing behind after fifty starts and stops', async function () {
    this.timeout(this.timeout() * 3);
    await startAndStop(10);
    const early = await memoryWithNoWorker();
    await startAndStop(40);
    const growth = (await memoryWithNoWorker()) - early;
    // Less than a tenth of what forty workers hold.
    assert.ok(growth < 100 * MEGABYTE, `It grew by ${growth / MEGABYTE} MB`);
    const left = await editor.evaluate((api) => ({
      terminals: api.window.terminals.length,
      children: process.getActiveResourcesInfo().filter((kind) => kind === 'ProcessWrap').length,
    }));
    assert.deepEqual(left, { terminals: 1, children: 0 });
  });
});
