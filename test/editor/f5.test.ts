import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { editor, source, usePlayground, views } from './playground';

describe('F5 with no launch.json', () => {
  usePlayground();

  it('stops in scheduler() and trap(), runs ls, and rebuilds with FCFS', async () => {
    const [proc, trap] = [source('kernel/proc.c'), source('kernel/trap.c')];
    const inScheduler = [proc, /swtch\(&cpu->scheduler/] as const;
    const inTrap = [trap, /syscall\(\);/] as const;

    const schedulerLine = await views.toggleBreakpoint(...inScheduler);
    await editor.press('F5');
    await views.stopsAt('scheduler', proc, schedulerLine);
    await editor.statusItem('xv6: DEFAULT').waitFor();

    await views.toggleBreakpoint(...inScheduler);
    const trapLine = await views.toggleBreakpoint(...inTrap);
    await editor.press('F5');
    await views.stopsAt('trap', trap, trapLine);

    await views.toggleBreakpoint(...inTrap);
    await editor.press('F5');
    await editor.terminalShows(/scheduler DEFAULT[^]*\n\$$/);
    await editor.typeInTerminal('ls\n');
    await editor.terminalShows(/\$ ls\n\. +1 1 \d+\n[^]*\nREADME +2 \d+ \d+\n[^]*\n\$$/);

    await views.toggleBreakpoint(...inScheduler);
    await editor.typeInTerminal('echo hello\n');
    await views.stopsAt('scheduler', proc, schedulerLine);

    await editor.statusItem('xv6: DEFAULT').click();
    await editor.pick('FCFS');
    await editor.statusItem('xv6: FCFS').waitFor();
    await editor.terminalShows(/README[^]*xv6: scheduler FCFS/);
    await views.stopsAt('scheduler', proc, schedulerLine);
    await views.toggleBreakpoint(...inScheduler);
    await editor.press('F5');
    await editor.terminalShows(/xv6: scheduler FCFS[^]*init: starting sh\n\$$/);

    await editor.palette('xv6: Stop');
    await editor.terminalShows(/xv6 has stopped ──$/);
    assert.equal(existsSync(source('.vscode')), false);
    assert.equal(existsSync(source('xv6.img')), false);
  });

  after(() => editor.command('xv6.rebuildWithScheduler', 'DEFAULT'));
});
