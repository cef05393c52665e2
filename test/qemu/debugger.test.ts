import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { BuildOptions, BuiltSystem } from '../../src/build';
import { Image } from '../../src/symbols';
import { functionAround } from '../debugger/function-around';
import { specimenTree, useSpecimens } from '../debugger/specimen';
import type { DebugClient } from '../support/debug-client';
import { buildSystem } from '../support/guest';
import { type GdbFrame, readelfLineRows, sampleWithGdb } from './gdb';

/** Through a system call, a loop, an inlined call and a recursion. */
const STEPS = 400;
const COMPILERS = { gcc: 'system', clang: 'portable' } as const;

/** Each compiler and level comes up, with old and new DWARF. XV6_TEST_ALL_BUILDS=1 tries every combination. */
const BUILDS = process.env.XV6_TEST_ALL_BUILDS
  ? Object.keys(COMPILERS).flatMap((compiler) =>
      ['0', 'g', '2'].flatMap((level) =>
        [2, 3, 4, 5].map((version) => `${compiler} -O${level} -gdwarf-${version}`),
      ),
    )
  : ['gcc -Og -gdwarf-2', 'gcc -O2 -gdwarf-5', 'clang -O0 -gdwarf-4', 'clang -O2 -gdwarf-5'];

const EXPRESSIONS = [
  ...['colour', 'flags.ready', 'flags.delta', 'flags.level', 'word.bytes[2]', 'grid[1][2]']
    .concat('operation', 'text[4]', 'wide', 'ratio', 'title[1]')
    .map((member) => `shown.${member}`),
  ...['ring[0].next->next->value', '&ring[1] - ring', '&shown.grid[1]', 'ring + 1', '*shown.text'],
  ...['sizeof(sample)', 'sizeof(struct proc)', 'sizeof ptable', '&((struct proc *)0)->context'],
  ...['ptable.proc[2].state', 'ptable.proc[2].parent->pid', 'cpus[0].proc->sz', 'policy.preempts'],
  ...['-7 / 2', '-7 % 2', '-1 < 1u', '-1 >> 1', '0xffffffff + 2', '(char)200', '1 ? 2 : 3', '~5'],
  ...['shown.wide / 3', 'shown.ratio * 3', '(short)shown.word.whole << 4', '2 + 3 * 4 ^ 1 | 64'],
];

/** Variables that are not yet set would show what earlier interrupts left here, which differs. */
const KERNEL_STACK = { address: 'cpus[0].proc->kstack', length: 4096 };

/** The number in a value, without the symbol, character or text that follows it. */
function bare(value: string): string {
  return /^(-?\d+|0x\w+)( |$)/.test(value) ? String(BigInt(value.split(' ')[0])) : value;
}

function lineRows(elf: string): string[] {
  return Image.load('', elf)
    .lines.spans.flatMap(({ rows }) => rows)
    .map(
      (row) => `${row.address} ${basename(row.file)}:${row.line}${row.isStatement ? ' stmt' : ''}`,
    );
}

/** Where an instruction begins lines of several functions, gdb may give a frame another's. */
function isMispaired({ name, file, line }: GdbFrame): boolean {
  const path = ['kernel', 'user', 'lib']
    .map((folder) => join(specimenTree(), folder, file ?? ''))
    .find((each) => /\.[ch]$/.test(each) && existsSync(each));
  return path !== undefined && functionAround(path, line) !== name;
}

/** Our stack in gdb's form, cut to the frames that gdb can see. */
async function stackLike(client: DebugClient, theirs: GdbFrame[]): Promise<GdbFrame[]> {
  const stack = await client.stack();
  const pcs = stack.map(({ instructionPointerReference = '' }) =>
    parseInt(instructionPointerReference),
  );
  // At the first instruction of an inlined call, gdb shows only its caller.
  const hidden = stack.findIndex(({ name }) => name.split(' ')[0] === theirs[0].name);
  const first = pcs[hidden] === pcs[0] ? hidden : 0;
  const frames: GdbFrame[] = [];
  for (const [index, { name, source, line }] of stack
    .slice(first, first + theirs.length)
    .entries()) {
    const values = Object.entries(await client.values('Locals', first + index));
    const variables = values.map(([key, value]) => [
      key,
      theirs[index].variables[key] === null ? null : bare(value),
    ]);
    frames.push({
      name: name.split(' ')[0],
      pc: pcs[first + index],
      file: source?.name ?? null,
      line,
      variables: Object.fromEntries(variables) as GdbFrame['variables'],
    });
  }
  return frames;
}

describe('the debugger, beside readelf and gdb', function () {
  this.timeout(400_000);
  const specimens = useSpecimens();

  for (const build of BUILDS) {
    describe(build, () => {
      const [compiler, ...flags] = build.split(' ');
      let options: BuildOptions;
      let system: BuiltSystem;
      let program: string;
      before(async () => {
        options = {
          tree: specimenTree(),
          toolchain: COMPILERS[compiler as keyof typeof COMPILERS],
          makeVariables: { CFLAGS: `-std=gnu11 -g ${flags.join(' ')}` },
        };
        system = await buildSystem(options);
        program = system.programs.find(({ name }) => name === 'specimen')?.elf ?? '';
      });

      it('has the same line tables', async () => {
        for (const elf of [system.kernelElf ?? '', system.bootElf ?? '', program]) {
          const expected = await readelfLineRows(elf);
          assert.ok(expected.length > 20);
          assert.deepEqual(lineRows(elf).sort(), expected.sort());
        }
      });

      it('has the same stack and values at each instruction', async () => {
        const client = await specimens.boot('specimen', { ...options, cpus: 1 });
        await client.runInto('specimen:main');
        const start = Number(await client.evaluate('(int)$eip'));
        const code = (await client.readMemory(String(start), 32)).toString('hex');
        const job = { command: 'specimen', program, start, code, expressions: EXPRESSIONS };
        const { values, stacks } = await sampleWithGdb(system, {
          ...job,
          wipe: KERNEL_STACK,
          steps: STEPS,
        });
        await client.request('writeMemory', {
          memoryReference: bare(await client.evaluate(KERNEL_STACK.address)),
          data: Buffer.alloc(KERNEL_STACK.length).toString('base64'),
        });

        for (const text of EXPRESSIONS) {
          assert.equal(bare(await client.evaluate(text)), values[text], text);
        }
        // Without a frame pointer, inline assembly that pushes makes the compiler's rules wrong.
        const whole = stacks.filter((frames) => frames.every(({ file }) => file !== null));
        assert.ok(whole.length > 0.95 * STEPS, `gdb had only ${whole.length} whole stacks`);
        const sound = whole.filter((frames) => !frames.some(isMispaired));
        assert.ok(sound.length > 0.9 * STEPS, `gdb had only ${sound.length} sound stacks`);
        for (const theirs of stacks) {
          if (sound.includes(theirs)) assert.deepEqual(await stackLike(client, theirs), theirs);
          await client.go('stepIn', { granularity: 'instruction' });
        }
        const visited = new Set(stacks.map(([{ name }]) => name));
        for (const name of ['sys_getpid', 'twice']) assert.ok(visited.has(name), name);
      });
    });
  }
});
