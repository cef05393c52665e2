import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { MISCHIEF, Mischief, SPECIMEN, useSpecimens } from './specimen';

describe('breakpoints', () => {
  const specimens = useSpecimens();

  it('fires only in its own program, though all programs share addresses', async () => {
    const client = await specimens.boot(['echo one', 'specimen', 'ls', 'echo finished']);
    await client.breakAt('user/ls.c', { text: 'int main(', logMessage: '{$proc->name} {$pid}' });
    await client.runUntilShown('finished');
    await client.go('pause');
    assert.match(client.output, /^"ls" 5\n$/m);
    assert.equal(client.output.match(/^"/gm)?.length, 1);
  });

  it('fires in any program when it is in the library', async () => {
    const client = await specimens.boot(['specimen', 'ls', 'echo finished']);
    await client.breakAt('user/printf.c', { text: 'void printf(', logMessage: '{$proc->name}' });
    await client.runUntilShown('finished');
    await client.go('pause');
    const programs = new Set(client.output.match(/^"\w+"$/gm));
    for (const name of ['"init"', '"specimen"', '"ls"']) assert.ok(programs.has(name), name);
  });

  it('fires in kernel assembly', async () => {
    const client = await specimens.boot([]);
    await client.runTo('kernel/swtch.S', 'movl %esp, (%ecx)');
    assert.deepEqual((await client.functions()).slice(0, 2), ['swtch', 'scheduler']);
  });

  it('fires in initcode, which the kernel copies to address 0', async () => {
    const client = await specimens.boot([]);
    await client.runTo('kernel/initcode.S', 'movl $SYS_exec');
    await client.runInto('sys_exec');
    const outermost = (await client.stack()).at(-1);
    assert.deepEqual(
      [outermost?.name, outermost?.line],
      ['initcode', client.lineOf('kernel/initcode.S', 'int $T_SYSCALL')],
    );
  });

  it('takes a condition, a hit count and a log message', async () => {
    const client = await specimens.boot('specimen');
    await client.breakAt(
      SPECIMEN,
      { text: 'inspect: loops', condition: 'i > 0 && i % 3 == 0' },
      { text: 'factorial: is back', hitCondition: '2' },
      { text: 'twice: returns', logMessage: 'n={n} hex={n * 4,x} {*(int *)0x900000}' },
    );
    await client.go('continue');
    assert.equal(await client.evaluate('i'), '3');
    await client.go('continue');
    assert.equal(await client.evaluate('n'), '3');
    assert.match(client.output, /^n=5 hex=0x14 <No memory is mapped at 0x900000>$/m);
  });

  it('stops, and says why, when a condition cannot be worked out', async () => {
    const client = await specimens.boot('specimen');
    await client.breakAt(SPECIMEN, { text: 'inspect: loops', condition: '10 / i' });
    assert.match((await client.go('continue')).text ?? '', /condition failed: Division/);
  });

  it('finds a function in the kernel first, or in the program that is named', async () => {
    const client = await specimens.boot(['echo', 'specimen']);
    const [kernel, missing] = await client.breakIn('exit', 'nonesuch');
    assert.equal(kernel.source?.name, 'proc.c');
    assert.match(missing.message ?? '', /no function "nonesuch"/);
    await client.runInto('specimen:main');
    assert.equal(await client.evaluate('$proc->name'), '"specimen"');
    await client.runInto('inner');
    assert.deepEqual(await client.functions(), ['inner', 'inspect', 'main']);
  });

  it('fires at an instruction', async () => {
    const client = await specimens.stopAt('inspect: begins');
    const [instructionReference] = (await client.evaluate('&factorial')).split(' ');
    await client.request('setInstructionBreakpoints', { breakpoints: [{ instructionReference }] });
    assert.equal((await client.go('continue')).reason, 'instruction breakpoint');
    assert.equal(await client.evaluate('$eip'), `${instructionReference} <factorial>`);
  });

  it('fires when data is written or read, and says by whom', async () => {
    const client = await specimens.stopAt('inspect: begins');
    await client.watch('counter');
    const { reason, text } = await client.go('continue');
    assert.equal(reason, 'data breakpoint');
    assert.match(text ?? '', /^counter was set to 5 by twice \(specimen.c:\d+\), for spec/);

    await client.watch('shown.colour', { accessType: 'read' });
    assert.match((await client.go('continue')).text ?? '', /was read by inspect/);

    await client.watch('ticks', { condition: 'ticks % 10 == 0' });
    await client.go('continue');
    assert.equal((await client.functions())[0], 'clock_tick');
    assert.match(await client.evaluate('ticks'), /0$/);
  });

  it("does not take a dead local's memory for the local", async () => {
    const client = await specimens.stopAt('inspect: prints');
    await client.watch('letters');
    await client.breakIn('exit');
    assert.equal((await client.go('continue')).reason, 'function breakpoint');
  });

  it('says why one cannot be placed, and places it after a rebuild that allows it', async () => {
    const client = await specimens.boot([]);
    const why = async (
      file: string,
      spec: Parameters<typeof client.breakAt>[1],
    ): Promise<string> => {
      const [{ verified, message = '' }] = await client.breakAt(file, spec);
      assert.equal(verified, false);
      return message;
    };
    assert.match(await why(SPECIMEN, 'enum colour {'), /outside any function/);
    assert.match(await why('user/wc.c', 'int main('), /wc.c has no code .* UPROGS/);
    const text = 'inspect: loops';
    assert.match(await why(SPECIMEN, { text, condition: 'j == 1' }), /no "j" here/);
    assert.match(await why(SPECIMEN, { text, hitCondition: 'often' }), /hit count is a number/);
    assert.match(
      await why('kernel/policy_fcfs.c', 'a->ctime != b->ctime'),
      /"#ifdef FCFS" is left out of this build, which has SCHEDFLAG=DEFAULT/,
    );

    await client.request('restart', { arguments: { tree: client.tree, schedFlag: 'FCFS' } });
    const placed = client.events
      .filter((event): event is Dap.BreakpointEvent => event.event === 'breakpoint')
      .flatMap(({ body }) => (body.breakpoint.verified ? body.breakpoint.source?.name : []));
    assert.deepEqual(placed, ['policy_fcfs.c']);
  });

  it('goes on a line that is only an inlined call, to which clang gives no row', async () => {
    const client = await specimens.boot(Mischief.tripleFault, { toolchain: 'portable' });
    await client.runTo(MISCHIEF, 'cli();');
    assert.equal(await client.where(), 'mischief.c mischief: cli();');
  });

  it('lists the lines that can take one', async () => {
    const client = await specimens.boot([]);
    const line = client.lineOf(SPECIMEN, 'twice: begins');
    const { breakpoints } = await client.request<Dap.BreakpointLocationsResponse>(
      'breakpointLocations',
      { source: { path: join(client.tree, SPECIMEN) }, line, endLine: line + 5 },
    );
    assert.deepEqual(breakpoints, [{ line }, { line: line + 1 }]);
  });
});
