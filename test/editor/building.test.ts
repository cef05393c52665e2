import assert from 'node:assert/strict';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { replaceInFile } from '../support/scratch';
import { eventually, scratchFolder } from './harness';
import { bootToPrompt, borrow, editor, source, usePlayground, views } from './playground';

function problems(): Promise<string[]> {
  return editor.evaluate((api) =>
    api.languages
      .getDiagnostics()
      .flatMap(([uri, list]) =>
        list.map(
          ({ range }) => `${uri.fsPath}:${range.start.line + 1}:${range.start.character + 1}`,
        ),
      ),
  );
}

describe('building in the editor', () => {
  usePlayground();

  it('puts a compiler error in Problems, and boots once it is mended', async () => {
    const echo = borrow('user/echo.c');
    // As Notepad would save it.
    writeFileSync(echo, `\ufeff${readFileSync(echo, 'utf8').replaceAll('\n', '\r\n')}`);
    const indent = '\t/* é */ ';
    const line = await editor.insert(echo, /^ +exit\(\)/m, `${indent}oops = 1;\n`);
    await editor.press('F5');
    await editor.statusItem('The build failed').waitFor();
    await views.ended();
    await editor.page.locator('.markers-panel').getByText(/oops/).first().waitFor();
    assert.deepEqual(await problems(), [`${echo}:${line}:${indent.length + 1}`]);
    assert.equal(await editor.page.locator('.monaco-dialog-box').count(), 0);
    await editor.screenshot('compiler-error');

    await editor.insert(echo, /^.*oops/m, '  printf(1, "mended\\n"); //');
    await editor.press('F5');
    await editor.terminalShows(/\n\$$/);
    assert.deepEqual(await problems(), []);
    assert.equal(
      await editor.page.getByText('The build failed').locator('visible=true').count(),
      0,
    );
    await editor.typeInTerminal('echo\n');
    await editor.terminalShows(/mended\n\$$/);
  });

  it('lets the old kernel run on if a restart does not compile', async () => {
    await bootToPrompt();
    replaceInFile(borrow('user/echo.c'), 'exit()', 'oops');
    await views.click('Restart');
    await editor.statusItem('The build failed').waitFor();
    await editor.typeInTerminal('echo alive\n');
    await editor.terminalShows(/\nalive\n\$$/);
    await editor.palette('xv6: Stop');
    await views.ended();
  });

  it('keeps a disk through Restart, and says which program it lacks', async () => {
    await bootToPrompt({ disk: join(scratchFolder(), 'kept.img') });
    await editor.typeInTerminal('rm wc; echo done\n');
    await editor.terminalShows(/\ndone\n\$$/);
    await views.click('Restart');
    await editor.notification("kept.img does not have this build's wc,").waitFor();
  });

  it('shows progress, and Cancel stops make', async () => {
    const pidFile = join(scratchFolder(), 'pid');
    const stall = `\nxv6.img: stall\nstall:\n\techo $$$$ > ${pidFile}; exec sleep 1000\n`;
    appendFileSync(borrow('Makefile'), stall);
    await editor.press('F5');
    const pid = await eventually(() => Number(/\d+/.exec(readFileSync(pidFile, 'utf8'))![0]));
    await editor.notification('Building xv6').getByRole('button', { name: 'Cancel' }).click();
    await views.ended();
    await eventually(() => assert.throws(() => process.kill(pid, 0), /ESRCH/));
    assert.equal(await editor.page.locator('.monaco-dialog-box').count(), 0);
  });

  it('cleans, builds, and runs without debugging', async () => {
    await editor.palette('xv6: Clean');
    await editor.statusItem('Cleaned xv6').waitFor();
    await editor.palette('xv6: Build');
    await editor.statusItem('Built xv6 with DEFAULT').waitFor();
    await views.toggleBreakpoint(source('kernel/trap.c'), /syscall\(\);/);
    await editor.press('Control+F5');
    await editor.terminalShows(/\n\$$/);
  });

  it('reports the setup', async () => {
    await editor.palette('xv6: Check Setup');
    await editor.notification('This machine can build xv6.').waitFor();
    await eventually(async () =>
      assert.match(await editor.outputText(), /GNU Make[^]*Ready to build/),
    );
  });
});
