import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import assert from 'node:assert/strict';
import type { DebugClient } from '../support/debug-client';
import { useSpecimens } from './specimen';

async function evaluated(
  client: DebugClient,
  expression: string,
): Promise<Dap.EvaluateResponse['body']> {
  return client.request<Dap.EvaluateResponse>('evaluate', { expression });
}

describe('values', () => {
  const specimens = useSpecimens();

  describe('that are looked at', () => {
    let client: DebugClient;
    before(async () => {
      client = await specimens.stopAt({ text: 'inspect: loops', condition: 'i == 3' });
    });

    it('has arguments, locals, globals, the process and registers', async () => {
      const { given, count, total, letters, i } = await client.values('Locals');
      assert.match(given, /^0x\w+ <shown>$/);
      assert.deepEqual([count, total, letters, i], ['5', '5', '"abc"', '3']);
      assert.equal((await client.values('Globals')).counter, '0');
      const { name, state, pid } = await client.values('Process');
      assert.deepEqual([name, state, pid], ['"specimen"', 'RUNNING', '3']);
      const { cs, eflags } = await client.values('Registers');
      assert.equal(cs, '0x1b');
      assert.match(eflags, /^0x\w+ \[.* IF .*\]$/);
    });

    it('says that a value is optimised out, rather than guess', async () => {
      assert.equal((await client.values('Locals')).spent, '<optimised out>');
      assert.match(await client.refusal('evaluate', { expression: 'spent + 1' }), /optimised out/);
    });

    it('opens a struct into members of every kind', async () => {
      const members = await client.children((await evaluated(client, 'given')).variablesReference);
      assert.deepEqual(
        members.map((each) => `${each.evaluateName} = ${each.value.replace(/0x\w+ /, '')}`),
        [
          'given->title = "first"',
          'given->colour = GREEN',
          'given->flags = {ready = 1, delta = -3, level = 1234}',
          `given->word = {whole = 287454020, bytes = "D3\\"\\021"}`,
          'given->grid = {{1, 2, 3}, {4, 5, -6}}',
          'given->operation = <sleep>',
          'given->text = "two\\nlines"',
          'given->wide = -5000000000',
          'given->ratio = 0.25',
        ],
      );
    });

    it('pages through an array', async () => {
      const { variablesReference, indexedVariables } = await evaluated(client, 'squares');
      assert.equal(indexedVariables, 1000);
      const page = await client.children(variablesReference, { start: 1, count: 2 });
      assert.deepEqual(
        page.map(({ name, value }) => name + value),
        ['[1]1', '[2]4'],
      );
    });

    it('goes round a cyclic list only as far as it is asked to', async () => {
      let { variablesReference } = await evaluated(client, '&ring[0]');
      for (let depth = 0; depth < 600; depth++) {
        const [value, next] = await client.children(variablesReference);
        assert.equal(value.value, String(1 + (depth % 2)));
        assert.ok((next.evaluateName ?? '').length <= 4096);
        ({ variablesReference } = next);
      }
    });

    const EXPRESSIONS = {
      'count * 2 + squares[i - 1]': '14',
      'given->grid[1][2] < 0 ? given->colour : BLUE': 'GREEN',
      '(enum colour)6': 'BLUE',
      'sizeof(sample) - sizeof shown + sizeof(struct flags)': '4',
      '((struct node *)&ring)[1].next->value': '1',
      '(uchar)given->word.whole': "68 'D'",
      'given->word.whole,x': '0x11223344',
      'p/x count * 4': '0x14',
      'p *given->text': "116 't'",
      'squares[1]@2': '{1, 4}',
      '($cs & 3) == 3 && $eax == $eax': '1',
      '$proc->parent->name': '"sh"',
      '$proc->name == "specimen"': '1',
      'ptable.proc[0].state': 'SLEEPING',
      'NELEM(ptable.proc) == NPROC && $proc->parent != NULL': '1',
      'ptable.proc[0].parent->pid': '<The pointer is null>',
      '*ptable.proc[0].parent': '<The pointer is null>',
      '*(struct proc *)$proc->chan': '<The pointer is null>',
      '(int)&ptable.proc[0].parent->pid': '4',
      '*(uchar *)0 == *(uchar *)twice': '1',
      '(char *)&kernel_end[4] - kernel_end': '4',
      'V2P(P2V(PGSIZE)) + HANDFUL': '4101',
    };
    for (const [expression, expected] of Object.entries(EXPRESSIONS)) {
      it(`evaluates ${expression}`, async () => {
        assert.equal(await client.evaluate(expression, { context: 'watch' }), expected);
      });
    }

    it('names the process that a pointer points to', async () => {
      assert.match(await client.evaluate('$proc->parent'), /^0x\w+ <sh \(pid 2\)>$/);
      assert.match(await client.evaluate('&ptable.proc[9]'), /<unused slot 9>$/);
    });

    it('formats in hex on request', async () => {
      assert.equal(await client.evaluate('count + 250', { format: { hex: true } }), '0xff');
    });

    it('says what is wrong with an expression', async () => {
      const refusals = {
        'count +': /Expected a value at the end/,
        'given->nothing': /no member "nothing"/,
        'myproc()': /use \$proc/,
        'P2V(1, 2)': /The macro is used as P2V\(address\)/,
        'count = 1': /Only the Debug Console can assign/,
        ['1+'.repeat(3000)]: /at most 4096 characters/,
        ['('.repeat(1000)]: /at most 256 parts/,
      };
      for (const [expression, message] of Object.entries(refusals)) {
        assert.match(await client.refusal('evaluate', { expression, context: 'hover' }), message);
      }
    });

    it('completes names, members and registers', async () => {
      const complete = async (text: string): Promise<string[]> => {
        const args = { text, column: text.length + 1 };
        const { targets } = await client.request<Dap.CompletionsResponse>('completions', args);
        return targets.map(({ label }) => label);
      };
      assert.deepEqual(await complete('1 + squ'), ['squares']);
      assert.deepEqual(await complete('given->flags.'), ['ready', 'delta', 'level']);
      assert.deepEqual(await complete('$ef'), ['$eflags']);
    });

    it("reads memory, in each process's own address space", async () => {
      const { memoryReference = '' } = await evaluated(client, 'shown.title');
      assert.equal((await client.readMemory(memoryReference, 5)).toString(), 'first');
      const init = (await client.threads())[2];
      const frameId = (await client.stack(init.id)).at(-2)?.id;
      const args = { expression: 'argv[0]', frameId };
      const other = await client.request<Dap.EvaluateResponse>('evaluate', args);
      assert.equal((await client.readMemory(other.memoryReference ?? '', 2)).toString(), 'sh');

      const end = Number(await client.evaluate('$proc->sz'));
      const across = { memoryReference: String(end - 4), count: 16 };
      const body = await client.request<Dap.ReadMemoryResponse>('readMemory', across);
      assert.equal(body?.unreadableBytes, 12);
    });

    it('disassembles both ways from an address, with symbols and lines', async () => {
      const { memoryReference } = await evaluated(client, 'factorial');
      const args = { memoryReference, instructionOffset: -1, instructionCount: 30 };
      const { instructions = [] } =
        (await client.request<Dap.DisassembleResponse>('disassemble', args)) ?? {};
      assert.equal(instructions.length, 30);
      const [before, first] = instructions;
      assert.match(before.instruction, /^ret/);
      assert.deepEqual(
        [first.address, first.symbol, first.instruction, first.location?.name],
        [memoryReference?.split('@')[0], 'factorial', 'push   %ebp', 'specimen.c'],
      );
      assert.ok(instructions.some(({ instruction }) => /^call.*<factorial>$/.test(instruction)));
    });
  });

  it('sets variables, members, registers and memory, and the program sees them', async () => {
    const client = await specimens.stopAt('inspect: prints');
    const variablesReference = await client.scope('Locals');
    await client.request('setVariable', { variablesReference, name: 'letters', value: '"xyz"' });
    await client.request('setVariable', { variablesReference, name: 'total', value: 'total + 1' });
    await client.request('setExpression', { expression: 'shown.colour', value: 'BLUE' });
    const { memoryReference } = await evaluated(client, 'shown.title');
    await client.request('writeMemory', { memoryReference, data: btoa('wor') });
    await client.evaluate('shown.flags.delta -= 2');
    assert.equal(await client.evaluate('shown.flags'), '{ready = 1, delta = -5, level = 1234}');
    await client.runUntilShown('worst 6');
    assert.match(await client.screen(), /total 70 xyz/);
  });
});
