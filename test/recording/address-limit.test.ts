import { DebugClient } from '@vscode/debugadapter-testsupport';
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { bundledTree } from '../../src/build';
import { buildSystem } from '../support/guest';
import { scratchFolder } from '../support/scratch';
import { CLI, startNode, startRun } from './command';

const LAB_LIMIT = 'ulimit -v 8000000';
/** Node starts in this, and a machine does not fit beside it. */
const TOO_LOW = 'ulimit -v 1400000';

// Other systems have no such limit.
if (process.platform === 'linux') {
  describe('under a limit on address space', () => {
    before(() => buildSystem());

    it('run takes its input and gives its exit status', async () => {
      const { child, outcome } = startRun([], LAB_LIMIT);
      child.stdin.end('echo one\n');
      const { status, stdout } = await outcome;
      assert.equal(status, 0);
      assert.match(stdout, /\none\n\$ \n$/);
    });

    for (const [signal, status] of [
      ['SIGINT', 130],
      ['SIGKILL', null],
    ] as const) {
      it(`run ends at ${signal}, and leaves no process behind`, async () => {
        const { child, outcome, printed } = startRun(['-c', 'cat'], LAB_LIMIT);
        await printed(/\$ cat\n/);
        child.kill(signal);
        // There is no outcome while any process still holds standard output.
        const ended = await outcome;
        assert.equal(ended.status, status);
        assert.doesNotMatch(ended.stderr, /Timed out/);
      });
    }

    it('dap boots, and stops at main', async () => {
      const script = join(scratchFolder(), 'dap.sh');
      writeFileSync(script, `${LAB_LIMIT}; exec '${process.execPath}' '${CLI}' dap`);
      const client = new DebugClient('sh', script, 'xv6');
      client.defaultTimeout = 100_000;
      await client.start();
      try {
        await Promise.all([
          client.configurationSequence(),
          client.launch({ tree: bundledTree(), stopOnEntry: true }),
          client.assertStoppedLocation('entry', { path: /main\.c$/ }),
        ]);
      } finally {
        await client.stop();
      }
    });

    it('a limit that is far too low is named, with one that is enough', async () => {
      const { status, stderr } = await startRun(['-c', 'ls'], TOO_LOW).outcome;
      assert.equal(status, 2);
      assert.match(
        stderr,
        /no room .* "ulimit -v 1400000" allows. Have the limit raised to 4000000/,
      );
    });

    it("a process that cannot be started again, like the editor's, is told the ways out", async () => {
      const commands = join(dirname(CLI), 'commands.js');
      const { status, stderr } = await startNode([commands, 'run', '-c', 'ls'], LAB_LIMIT).outcome;
      assert.equal(status, 2);
      assert.match(stderr, /raised to 32000000, or use the xv6-workbench command/);
    });
  });
}
