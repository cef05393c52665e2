import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import assert from 'node:assert/strict';
import type { DebugClient } from '../support/debug-client';
import { useSpecimens } from './specimen';

async function here(client: DebugClient): Promise<string> {
  return (await client.stack())[0].instructionPointerReference ?? '';
}

async function disassemble(
  client: DebugClient,
  memoryReference: string,
): Promise<Dap.DisassembledInstruction[]> {
  const args = { memoryReference, instructionOffset: -40, instructionCount: 80 };
  return (await client.request<Dap.DisassembleResponse>('disassemble', args))?.instructions ?? [];
}

describe('references that a client keeps', () => {
  const specimens = useSpecimens();

  it("give their own program's code, after it has exited too", async () => {
    const client = await specimens.boot(['specimen', 'ls']);
    await client.runInto('specimen:factorial');
    const reference = await here(client);
    const listing = await disassemble(client, reference);
    assert.ok(listing.some(({ symbol }) => symbol === 'factorial'));
    assert.equal(Number(listing[40].address), parseInt(reference));

    await client.runInto('ls:main');
    assert.deepEqual(await disassemble(client, reference), listing);
    const plain = await disassemble(client, String(parseInt(await here(client))));
    assert.equal(plain[40].location?.name, 'ls.c');
  });

  it('set an instruction breakpoint in their own program', async () => {
    const client = await specimens.boot(['specimen', 'ls', 'ls', 'specimen']);
    await client.runInto('specimen:factorial');
    const instructionReference = await here(client);
    await client.runInto('ls:main');
    await client.request('setInstructionBreakpoints', { breakpoints: [{ instructionReference }] });
    await client.go('continue');
    assert.equal((await client.functions())[0], 'factorial');
    assert.equal(await client.evaluate('$pid'), '6');
  });

  it("read their own process's memory, whichever has stopped since", async () => {
    const client = await specimens.stopAt('crowd: forks', 'specimen crowd');
    const args = { expression: 'counter = 77' };
    const { memoryReference = '' } = await client.request<Dap.EvaluateResponse>('evaluate', args);
    await client.runInto('specimen:wander');
    await client.evaluate('counter = 5');
    assert.equal((await client.readMemory(memoryReference, 4)).readInt32LE(), 77);
  });
});
