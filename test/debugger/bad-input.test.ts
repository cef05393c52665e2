import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { packageRoot } from '../../src/build';
import { ErrorId } from '../../src/debug-adapter/protocol';
import { Random } from '../emulator/random';
import { SPECIMEN, useSpecimens } from './specimen';

/** The requests that leave the machine at rest, each with arguments that it would accept. */
function wellFormed(frameId: number, variablesReference: number, path: string): [string, object][] {
  const conditions = { condition: 'count', hitCondition: '2', logMessage: '{count}' };
  const memory = { memoryReference: '0x100', offset: 0 };
  return Object.entries({
    setBreakpoints: { source: { path }, breakpoints: [{ line: 70, ...conditions }] },
    setFunctionBreakpoints: { breakpoints: [{ name: 'inspect', ...conditions }] },
    setInstructionBreakpoints: { breakpoints: [{ instructionReference: '0x0', offset: 0 }] },
    setDataBreakpoints: { breakpoints: [{ dataId: 'x', accessType: 'read' }] },
    setExceptionBreakpoints: { filters: ['panic'] },
    dataBreakpointInfo: { name: 'count', variablesReference, frameId, asAddress: true, bytes: 4 },
    breakpointLocations: { source: { path }, line: 1, endLine: 100 },
    stackTrace: { threadId: 1, startFrame: 0, levels: 5 },
    scopes: { frameId },
    variables: { variablesReference, start: 0, count: 5, filter: 'named', format: { hex: true } },
    setVariable: { variablesReference, name: 'total', value: '1' },
    setExpression: { frameId, expression: 'counter', value: '1' },
    evaluate: { frameId, expression: 'counter', context: 'watch' },
    completions: { frameId, text: 'shown.', line: 1, column: 7 },
    readMemory: { ...memory, count: 8 },
    writeMemory: { memoryReference: '0x4000', data: 'AA==', allowPartial: true },
    disassemble: { ...memory, instructionOffset: -3, instructionCount: 8 },
    exceptionInfo: { threadId: 1 },
    'xv6/resize': { columns: 80, rows: 25 },
  });
}

const ODD_VALUES = [
  ...[null, true, 0, -1, 0.5, 2 ** 32, -(2 ** 32), 1e300, [], [null], [[]], {}],
  ...['', ' ', '\0', '{', '0xffffffffffffffff', 'constructor', 'file:x%', 'é'.repeat(5000)],
];

function spoil(value: unknown, random: Random): unknown {
  if (typeof value !== 'object' || value === null || random.oneIn(8)) {
    return random.pick(ODD_VALUES);
  }
  const copy = structuredClone(value) as Record<string, unknown>;
  const key = random.pick(Object.keys(copy));
  copy[key] = spoil(copy[key], random);
  return copy;
}

describe('bad input to the adapter', () => {
  const specimens = useSpecimens();

  it('is refused with the name of what is wrong', async () => {
    const client = await specimens.boot([]);
    const refusals: [string, unknown, RegExp][] = [
      ['fly', {}, /"fly" is not supported/],
      ['stackTrace', {}, /"threadId" must be a whole number .* but is missing/],
      ['stackTrace', { threadId: 77 }, /no thread 77/],
      ['scopes', { frameId: 123456789 }, /no frame 123456789/],
      ['evaluate', 'ticks', /"arguments" must be an object/],
      ['readMemory', { memoryReference: 'here', count: 1 }, /not a memory reference/],
      ['restart', { arguments: { cpus: 9 } }, /"cpus" must be a whole number from 1 to 8/],
      ['restart', { arguments: { tree: join(client.tree, 'nowhere') } }, /nowhere/],
      ['launch', {}, /already launched/],
    ];
    for (const [command, args, message] of refusals) {
      assert.match(await client.refusal(command, args), message);
    }
    assert.equal((await client.functions())[0], 'main');
  });

  it('never causes an internal error, however a request is spoilt', async () => {
    const client = await specimens.stopAt('inspect: prints');
    const [{ id }] = await client.stack();
    const requests = wellFormed(id, await client.scope('Locals'), join(client.tree, SPECIMEN));
    const random = new Random(1);
    let refused = 0;
    for (let count = 0; count < 1500; count++) {
      const [command, good] = random.pick(requests);
      const args = spoil(good, random);
      const { success, body, message } = (await client.send(command, args)) as Dap.ErrorResponse;
      if (success) continue;
      refused++;
      const sent = `${command} ${JSON.stringify(args).slice(0, 300)}`;
      assert.equal(body.error?.id, ErrorId.request, `${sent}: ${message}`);
    }
    assert.ok(refused > 500 && refused < 1400, `${refused} were refused`);
    assert.equal((await client.functions())[0], 'inspect');
  });

  it('copes with a stack that loops, and a process table full of noise', async () => {
    const client = await specimens.stopAt('twice: returns');
    await client.evaluate('*(uint *)$ebp = $ebp');
    assert.ok((await client.stack()).length < 10);

    const random = new Random(2);
    const [memoryReference] = (await client.evaluate('&ptable.proc[3]')).split(' ');
    const size = Number(await client.evaluate('sizeof ptable.proc[0]'));
    const data = Buffer.from(random.bytes(60 * size)).toString('base64');
    await client.request('writeMemory', { memoryReference, data });
    const threads = await client.threads();
    assert.ok(threads.length > 60);
    for (const { id, name } of threads) {
      assert.match(name, /^[ -~]+$/);
      await client.stack(id);
    }
  });

  it('is skipped on standard input, up to the next message', async () => {
    const child = spawn(process.execPath, [join(packageRoot(), 'dist/cli.js'), 'dap']);
    let output = '';
    child.stdout.on('data', (chunk: Buffer) => (output += chunk.toString()));
    const framed = (body: string): string => `Content-Length: ${body.length}\r\n\r\n${body}`;
    const initialize = JSON.stringify({ seq: 1, type: 'request', command: 'initialize' });
    const tooLarge = ' '.repeat(17 * 1024 * 1024);
    child.stdin.end(
      ['hello\r\n\r\n', ...['{"seq":', '7', tooLarge, initialize].map(framed)].join(''),
    );
    assert.deepEqual(await once(child, 'close'), [0, null]);
    assert.match(
      output,
      /no Content-Length[^]*not JSON[^]*not a request[^]*limit of 16 MB[^]*"supportsStepBack":true/,
    );
  });
});
