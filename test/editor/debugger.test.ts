import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually, scratchFolder } from './harness';
import { bootToPrompt, editor, launch, source, usePlayground, views } from './playground';

describe("the debugger in VS Code's views", () => {
  usePlayground();

  it("shows the scheduler's choice, and the stack of a process that sleeps", async () => {
    const proc = source('kernel/proc.c');
    const line = await views.addBreakpoint([proc, /p->state = RUNNING;/], {
      condition: 'p->name == "wc"',
    });
    await launch({ cpus: 1, commands: ['echo hello > note', 'cat note', 'cat README | wc'] });
    await views.stopsAt('scheduler', proc, line);
    await views.makeRoom();
    await views.unfold(views.row(views.variables, /^p =/));
    await views.row(views.variables, /^state =RUNNABLE/).waitFor();
    await views.unfold(views.row(views.callStack, /^sh \(pid 2\): SLEEPING/));
    await views.row(views.callStack, /^sys_wait/).waitFor();
    await views.row(views.callStack, /^mainsh\.c/).waitFor();
    await editor.screenshot('scheduler');
  });

  it('steps from a program into the kernel and back in time, and disassembles', async () => {
    const [ls, sysfile] = [source('user/ls.c'), source('kernel/sysfile.c')];
    const openLine = await views.toggleBreakpoint(ls, /int fd = open/);
    await launch({ commands: ['echo first', 'ls README'] });
    await views.stopsAt('ls', ls, openLine);
    await views.makeRoom();
    await views.row(views.variables, /^path =.*"README"/).waitFor();
    await views.row(views.callStack, /^ls \(pid 4\): RUNNING/).waitFor();

    await editor.press('F11');
    await views.stopsAt('sys_open', sysfile);
    await views.evaluate('ptable.proc[1].name', /"sh"/);
    await views.evaluate('$eflags', /\bIF\b/);
    await editor.screenshot('system-call');
    await editor.press('Shift+F11');
    await views.stopsAt('ls', ls);

    const showLine = await views.toggleBreakpoint(ls, /show\(path, &info\)/);
    await editor.press('F5');
    await views.stopsAt('ls', ls, showLine);
    await editor.press('F10');
    await views.stopsAt('ls', ls, showLine + 1);
    await editor.focusTerminal();
    await editor.terminalShows(/\nREADME +2 \d+ \d+$/);
    await views.click('Step Back');
    await views.stopsAt('ls', ls, showLine);
    await editor.terminalShows(/\n\$ ls README$/);
    await editor.screenshot('step-back');
    await views.click('Reverse');
    await views.stopsAt('ls', ls, openLine);

    await editor.command('debug.action.openDisassemblyView');
    await views.row(editor.page.locator('.disassembly-view'), /call.*open/).waitFor();
    await editor.screenshot('disassembly');
  });

  it('breaks in the boot sector and on a condition, logs, and finds who last wrote a value', async () => {
    const { page } = editor;
    const [boot, proc] = [source('boot/bootasm.S'), source('kernel/proc.c')];
    await views.toggleBreakpoint(source('kernel/policy_fcfs.c'), /return a->pid/);
    await views.addBreakpoint([proc, /int pid = child->pid/], { logMessage: 'made {child->pid}' });
    const switchLine = await views.addBreakpoint([proc, /swtch\(&cpu->scheduler/], {
      condition: 'p->pid == 3',
    });
    const bootLine = await views.toggleBreakpoint(boot, /outb %al/);
    await launch({ commands: ['echo'] });
    await views.stopsAt('start', boot, bootLine);
    await editor.screenshot('boot-sector');

    await editor.show(source('kernel/policy_fcfs.c'), /return a->pid/);
    await page.locator('.glyph-margin-widgets .codicon-debug-breakpoint-unverified').hover();
    await page.locator('.monaco-hover', { hasText: /SCHEDFLAG/ }).waitFor();
    await editor.screenshot('unplaced', { keepMouse: true });

    await editor.press('F5');
    await views.stopsAt('scheduler', proc, switchLine);
    await views.makeRoom();
    await editor.command('workbench.debug.action.focusRepl');
    await views.row(views.debugConsole, /made 3/).waitFor();
    await page.keyboard.type('p->pri');
    await page.locator('.suggest-widget .monaco-list-row', { hasText: 'priority' }).waitFor();
    await editor.screenshot('completions');
    await editor.press('Escape', 'ControlOrMeta+a', 'Backspace');

    await views.unfold(views.row(views.variables, /^p =/));
    await views.row(views.variables, /^pid =3/).click({ button: 'right' });
    await editor.menu('Break on Value Change');
    await views.click('Reverse');
    await views.stopsAt('allocproc', proc);
    await editor.screenshot('last-writer');
  });

  it("shows all threads running in a long step, and keeps the stopped one's frames in sight", async () => {
    const cat = source('user/cat.c');
    const line = await views.toggleBreakpoint(cat, /count = read/);
    await launch({ commands: ['cat | wc | wc'], cpus: 4 });
    await views.stopsAt('copy', cat, line);
    const rows = views.callStack.locator('.monaco-list-row');
    await views.row(views.callStack, /^maincat\.c/).waitFor();
    assert.match(await rows.first().innerText(), /^cat \(pid \d+\): RUNNING/);
    await editor.screenshot('frames-in-sight');

    const sideBarTexts = await views.recordSideBar();
    await editor.press('F10');
    await views.row(views.callStack, /^cat \(pid \d+\)Running/).waitFor();
    await views.row(views.variables, /Locals/).waitFor({ state: 'detached' });
    assert.doesNotMatch((await rows.allInnerTexts()).join(), /paused|SLEEPING/i);
    await views.button('Pause').waitFor();
    await editor.screenshot('long-step');

    await editor.typeInTerminal('a\n');
    await views.stopsAt('copy', cat, line + 1);
    // Sooner than the Variables view asks about the stop.
    await editor.press('F5');
    await views.stopsAt('copy', cat, line);
    await editor.press('F5');
    await editor.typeInTerminal('');
    await editor.press('Control+d');
    await eventually(async () =>
      assert.doesNotMatch((await rows.allInnerTexts()).join(), /cat|wc/),
    );
    assert.doesNotMatch(await sideBarTexts(), /There is no|Pause it first/);
  });

  it('opens the caller of the helper that wrote a watched value', async () => {
    const proc = source('kernel/proc.c');
    const line = await views.addBreakpoint([proc, /p->state = RUNNING;/], {
      condition: 'p->name == "sh"',
    });
    await launch({ commands: ['echo'] });
    await views.stopsAt('scheduler', proc, line);
    await views.makeRoom();
    await views.unfold(views.row(views.variables, /^p =/));
    const name = views.row(views.variables, /^name =/);
    await eventually(async () => {
      if (await name.isVisible()) return;
      await editor.page.mouse.wheel(0, 100);
      assert.fail('The name is further down');
    });
    await name.click({ button: 'right' });
    await editor.menu('Break on Value Change');
    await views.click('Reverse');
    await eventually(async () => {
      const shown = await editor.evaluate((api) => {
        const active = api.window.activeTextEditor;
        return active?.document.lineAt(active.selection.active.line).text;
      });
      assert.match(shown ?? '', /safestrcpy\(p->name/);
    });
    await editor.screenshot('helper-caller');
  });

  it('stops where a process is killed, and says why', async () => {
    await bootToPrompt();
    await editor.typeInTerminal('unruly fault\n');
    await views.crash(/page fault.*0x7fff0000/).waitFor();
    await views.stopsAt('main', source('user/unruly.c'));
    await editor.screenshot('process-fault');
  });

  it('stops at a panic', async () => {
    const disk = join(scratchFolder(), 'blank.img');
    writeFileSync(disk, new Uint8Array(64 * 512));
    await launch({ disk });
    await views.crash(/Kernel panic: fsinit/).waitFor();
    await editor.screenshot('panic');
  });

  it('stops at a triple fault, and at a device that the emulator lacks', async () => {
    await launch({ stopOnEntry: true });
    await views.stopsAt('main', source('kernel/main.c'));
    await views.evaluate('$esp = 0x70000000', /^(0x70000000|1879048192)/);
    await editor.press('F5');
    await views.crash(/Triple fault/).waitFor();
    await editor.screenshot('triple-fault');

    await views.click('Restart');
    await views.crash(/Triple fault/).waitFor({ state: 'detached' });
    await views.stopsAt('main', source('kernel/main.c'));
    // An `out` that asks the VGA for a monochrome screen.
    await views.evaluate('$eax = 0x62', /^(0x0*62|98)/);
    await views.evaluate('$edx = 0x3c2', /^(0x0*3c2|962)/);
    await views.evaluate('*(unsigned char *)$eip = 0xee', /^238/);
    await editor.press('F5');
    await views.crash(/monochrome mode/).waitFor();
    await editor.screenshot('unsupported');
  });
});
