import assert from 'node:assert/strict';
import { appendFileSync, cpSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../../src/build';
import { replaceInFile } from '../support/scratch';
import { DebugViews, eventually, scratchFolder, useEditor } from './harness';

/** The tests share a window, and the first one trusts it. */
describe('a folder with several trees', () => {
  let folder: string;
  const madeByMake = (): string => join(folder, 'made-by-make');
  const editor = useEditor(() => {
    folder = scratchFolder();
    for (const name of ['lab1', 'lab2', 'lab3']) {
      cpSync(join(packageRoot(), 'test/build/fixtures/tiny'), join(folder, name), {
        recursive: true,
      });
      appendFileSync(join(folder, name, 'Makefile'), `$(shell touch ${madeByMake()})\n`);
    }
    replaceInFile(join(folder, 'lab1/Makefile'), ' -D$(SCHEDFLAG)', ' -D$(POLICY)');
    replaceInFile(join(folder, 'lab1/Makefile'), 'SCHEDFLAG ?= DEFAULT', 'POLICY ?= FCFS');
    return { folder, askForTrust: true };
  });
  afterEach(() => new DebugViews(editor()).reset());

  it('runs none of its code until it is trusted', async () => {
    const { page } = editor();
    await editor().show(join(folder, 'lab2/main.c'));
    await editor().statusItem('lab2: DEFAULT').waitFor();
    for (const command of ['xv6.debug', 'xv6.build', 'xv6.rebuildWithScheduler']) {
      await editor().command('notifications.clearAll');
      await editor().command(command);
      await editor().notification('you must trust it first').waitFor();
    }
    assert.equal(existsSync(madeByMake()), false);

    await page.getByRole('button', { name: 'Manage Workspace Trust' }).click();
    await page
      .getByRole('button', { name: /^Trust\b/ })
      .first()
      .click();
    await eventually(async () =>
      assert.ok(await editor().evaluate((api) => api.workspace.isTrusted)),
    );
  });

  it('asks which to boot, and offers the policies that this one has', async () => {
    await editor().press('F5');
    await editor().pick('lab2');
    await editor().terminalShows(/tiny .* DEFAULT$/);
    assert.equal(existsSync(madeByMake()), true);
    await editor().statusItem('lab2: DEFAULT').click();
    await editor().pick('LOTTERY');
    await editor().terminalShows(/tiny .* LOTTERY$/);
  });

  it('boots the tree of the open file, and says that it has no policies', async () => {
    await editor().show(join(folder, 'lab1/main.c'));
    await editor()
      .statusItem(/^\s*lab1\s*$/)
      .click();
    await editor().notification('lab1 does not use SCHEDFLAG').waitFor();
    await editor().press('F5');
    await editor().terminalShows(/^── xv6 on 1 CPU ──\ntiny .* FCFS$/);
  });

  it('heeds the settings, also at Restart, and names one that is wrong', async () => {
    await editor().configure('schedVariable', 'two words');
    await editor().page.locator('.statusbar-item[aria-label*="two words"]').waitFor();
    await editor().command('xv6.build');
    await editor().notification('"two words" is not the name of a make variable').waitFor();

    await editor().configure('schedVariable', 'POLICY');
    await editor().show(join(folder, 'lab1/main.c'));
    await editor().statusItem('lab1: FCFS').waitFor();
    await editor().press('F5');
    await editor().terminalShows(/^── xv6 on 1 CPU, FCFS ──\ntiny .* FCFS$/);
    await editor().configure('cpus', 4);
    await new DebugViews(editor()).click('Restart');
    await editor().terminalShows(/── xv6 on 4 CPUs, FCFS ──\ntiny .* FCFS$/);
    await editor().configure('schedVariable');
  });

  it('follows a launch.json, and warns of a policy that the tree ignores', async () => {
    const configuration = { type: 'xv6', request: 'launch', name: 'mine', tree: 'lab1' };
    mkdirSync(join(folder, '.vscode'));
    writeFileSync(
      join(folder, '.vscode/launch.json'),
      JSON.stringify({ configurations: [{ ...configuration, schedFlag: 'FCFS', cpus: 3 }] }),
    );
    await editor().command('workbench.view.debug');
    await editor().page.locator('.start-debug-action-item', { hasText: 'mine' }).waitFor();
    await editor().press('F5');
    await editor().terminalShows(/^── xv6 on 3 CPUs ──\ntiny .* FCFS$/);
    await editor().notification('lab1 does not use SCHEDFLAG').waitFor();
  });

  it('shows the policy that F5 would boot, from the settings and from launch.json', async () => {
    const list = (...attributes: object[]): void => {
      const common = {
        type: 'xv6',
        request: 'launch',
        name: 'mine',
        tree: '${workspaceFolder}/lab3',
      };
      const configurations = attributes.map((each) => ({ ...common, ...each }));
      writeFileSync(join(folder, '.vscode/launch.json'), JSON.stringify({ configurations }));
    };
    const shows = (text: string): Promise<void> =>
      editor()
        .statusItem(new RegExp(`lab3: ${text}\\s*$`))
        .waitFor();
    await editor().show(join(folder, 'lab3/main.c'));
    await shows('DEFAULT');
    await editor().configure('makeVariables', { SCHEDFLAG: 'LOTTERY' });
    await shows('LOTTERY');
    list({ schedFlag: 'FCFS' }, { makeVariables: { SCHEDFLAG: 'DEFAULT' } });
    await shows('DEFAULT or FCFS');
    list({ schedFlag: 'FCFS' }, { schedFlag: 'DEFAULT', tree: 'lab2' });
    await shows('FCFS');

    await editor().command('xv6.rebuildWithScheduler', 'DEFAULT');
    await editor().notification('F5 will not boot DEFAULT').waitFor();
    await editor().screenshot('policy-in-launch-file');
    await editor().palette('xv6: Start Debugging');
    await editor().terminalShows(/tiny .* FCFS$/);
  });
});
