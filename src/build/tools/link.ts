import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import type { Adjustment } from '../adjustments';
import { BOOT_ADDRESS, isProgramFile } from '../artifacts';
import { isGuestElf, parseGuestElf } from '../target';
import { excludeNotes, rawBinary, withoutSections } from '../../formats/elf/rewrite';
import { packageRoot } from '../package-root';
import { failure, success, type ToolResult } from '../toolchain/run-tool';
import { makefileText } from '../tree/repairs';
import { digest, isCompiled } from '../tree/sources';
import { compileForGuest } from './compile';
import { guestFlags, outputOf, parseCompilerCall } from './compiler-flags';
import {
  gnuLayoutScript,
  type LinkerCall,
  linkerFlagsOf,
  parseLinkerCall,
  refusedAmong,
} from './linker-flags';
import type { BuildSession } from './session';
import type { ToolCall } from './tool-call';

/** True of every xv6 program, and of no concern to it. */
const NEEDLESS_WARNING =
  /^.*(with RWX permissions|executable stack|This behaviour is deprecated).*\n/gm;
const MISSING_MEMORY_FUNCTION = /undefined (?:reference to .|symbol: )(mem(?:cpy|move|set))\b/g;

const BOOT_BLOCK_LIMIT = 510;
const PARTITION_TABLE = 446;
/** Tried in turn. The first keeps the code easiest to step through. */
const SMALLER_CODE = [
  ['-Os'],
  ['-Oz', '-fomit-frame-pointer'],
  ['-Oz', '-fomit-frame-pointer', '-fno-inline', '-mregparm=3'],
];

async function runLinker(
  session: BuildSession,
  call: ToolCall,
  link: LinkerCall,
  extra: readonly string[] = [],
): Promise<ToolResult> {
  const { linker, kind } = session.options.tools.guest;
  const args = ['-m', 'elf_i386', '-o', link.output];
  if (kind === 'portable') args.push('--image-base=0');
  if (link.textAddress !== undefined && kind === 'portable' && !link.hasScript) {
    const script = join(session.options.scratch, `${digest(call.cwd, link.output)}.ld`);
    writeFileSync(script, gnuLayoutScript(link.textAddress));
    args.push('-T', script);
  } else if (link.textAddress !== undefined) {
    args.push('-Ttext', `0x${link.textAddress.toString(16)}`);
  }
  // After the tree's own objects, of which the first may hold the entry point.
  const end = link.args.findLastIndex((arg) => link.objects.includes(arg)) + 1;
  const inputs = link.args.toSpliced(end, 0, ...extra);
  const refused = session.refusedBy(linker);
  for (;;) {
    const tried = inputs.filter((arg) => !refused.has(arg));
    const result = await call.run(linker, [...args, ...tried]);
    const culprits = result.status === 0 ? [] : refusedAmong(tried, result.stderr);
    for (const flag of culprits) refused.add(flag);
    if (culprits.length > 0) continue;
    return { ...result, stderr: result.stderr.replace(NEEDLESS_WARNING, '') };
  }
}

async function compileMemoryFunctions(session: BuildSession, call: ToolCall): Promise<string> {
  const object = join(session.options.scratch, `${digest(...call.args)}.o`);
  const source = join(packageRoot(), 'resources/memory.c');
  const { args } = guestFlags(session.options, ['-Os', '-fno-builtin', '-c', source, '-o', object]);
  await call.run(session.options.tools.guest.compiler.command, [...args, '-g0']);
  const elf = parseGuestElf(readFileSync(object));
  excludeNotes(elf);
  writeFileSync(object, elf.bytes);
  return object;
}

/** Variables that several files define, which only -fcommon allows. */
function sharedDefinitions(call: ToolCall, { objects }: LinkerCall): string[] {
  const seen = new Set<string>();
  const shared = new Set<string>();
  for (const object of new Set(objects)) {
    const bytes = readFileSync(resolve(call.cwd, object));
    for (const { name, place } of isGuestElf(bytes) ? parseGuestElf(bytes).symbols : []) {
      if (place === 'common') (seen.has(name) ? shared : seen).add(name);
    }
  }
  return [...shared];
}

/** Zero for a boot loader that lays out its own sector, signature and all. */
function bootBlockSize(path: string): number {
  const block = rawBinary(parseGuestElf(readFileSync(path)));
  const isSigned = block.length >= 512 && block.readUInt16LE(BOOT_BLOCK_LIMIT) === 0xaa55;
  return isSigned ? 0 : block.length;
}

/** A mkfs that is handed the boot block writes a partition table over its end, and says nothing. */
function roomForBootBlock(session: BuildSession): number {
  const isPartitioned = /^\t.*\/mkfs\s.*\bbootblock\b/m.test(makefileText(session.options.sources));
  return isPartitioned ? PARTITION_TABLE : BOOT_BLOCK_LIMIT;
}

/** Compiles the boot block's C files for size until it fits. Returns the flags that did it. */
async function shrinkBootBlock(
  session: BuildSession,
  call: ToolCall,
  link: LinkerCall,
  room: number,
): Promise<readonly string[] | undefined> {
  const compilations = link.objects
    .flatMap((object) => session.options.steps.get(session.inTree(call, object)) ?? [])
    .filter(({ source }) => source?.endsWith('.c'));
  for (const flags of SMALLER_CODE) {
    for (const { folder, args } of compilations) {
      const cwd = join(session.options.copy, folder);
      await compileForGuest(session, { ...call, cwd, args }, flags);
    }
    const { status } = await runLinker(session, call, link);
    if (status === 0 && bootBlockSize(resolve(call.cwd, link.output)) <= room) {
      return flags;
    }
  }
  return undefined;
}

/** Call before a program is stripped. Leaves a whole copy where the debugger finds it. */
export function keepSymbols(session: BuildSession, program: string): void {
  const bytes = readFileSync(program);
  if (!parseGuestElf(bytes).section('.debug_info')) return;
  const folder = join(session.options.copy, 'xv6-workbench-symbols');
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, basename(program)), bytes);
}

export async function linkForGuest(session: BuildSession, call: ToolCall): Promise<ToolResult> {
  if (call.args.includes('-V')) return success('Supported emulations:\n   elf_i386\n');
  if (call.args.every((arg) => arg.startsWith('-'))) {
    return call.run(session.options.tools.guest.linker, call.args);
  }
  const link = parseLinkerCall(call.args);
  const output = resolve(call.cwd, link.output);
  const adjustments: Adjustment[] = [];
  session.progress(`Linking ${session.inTree(call, output)}`);

  let result = await runLinker(session, call, link);
  const refused = session.refusedBy(session.options.tools.guest.linker);
  for (const arg of link.args) if (refused.has(arg)) adjustments.push(['unknown-linker-flag', arg]);
  const missing = [...result.stderr.matchAll(MISSING_MEMORY_FUNCTION)].map((match) => match[1]);
  if (missing.length > 0) {
    result = await runLinker(session, call, link, [await compileMemoryFunctions(session, call)]);
    for (const name of missing) adjustments.push(['memory-functions', name]);
  }
  if (result.status !== 0) return session.record(call, output, result);

  const steps = link.objects.map((object) =>
    session.options.steps.get(session.inTree(call, object)),
  );
  if (!steps.some((step) => step?.args.includes('-fcommon'))) {
    for (const name of sharedDefinitions(call, link)) adjustments.push(['common', name]);
  }

  const isProgram = isProgramFile(output);
  const isBootBlock = isProgram && parseGuestElf(readFileSync(output)).entry === BOOT_ADDRESS;
  const room = isBootBlock ? roomForBootBlock(session) : undefined;
  if (room !== undefined && bootBlockSize(output) > room) {
    const flags = await shrinkBootBlock(session, call, link, room);
    const kind = room === PARTITION_TABLE ? 'partition-table' : 'boot-block';
    if (flags !== undefined) adjustments.push([kind, flags.join(' ')]);
    else if (bootBlockSize(output) > BOOT_BLOCK_LIMIT) {
      result = failure(
        `ld: error: the boot block takes ${bootBlockSize(output)} bytes even when compiled for ` +
          `size, and only ${BOOT_BLOCK_LIMIT} fit. Shorten ${steps.flatMap((s) => s?.source ?? []).join(' or ')}.`,
      );
    }
  }
  if (isProgram && link.strips) {
    keepSymbols(session, output);
    writeFileSync(
      output,
      withoutSections(parseGuestElf(readFileSync(output)), () => true),
    );
  }
  return session.record(call, output, result, { adjustments });
}

/** For makefiles that link with $(CC). No C library applies, so ld can do the same. */
export async function linkThroughCompiler(
  session: BuildSession,
  call: ToolCall,
): Promise<ToolResult> {
  const parsed = parseCompilerCall(call.args);
  const output = outputOf(parsed);
  const objects: string[] = [];
  let messages = '';
  for (const input of parsed.inputs) {
    const object = isCompiled(input) ? `${output}-${basename(input)}.o` : input;
    objects.push(object);
    if (object === input) continue;
    const args = [...parsed.flags, '-c', input, '-o', object];
    const result = await compileForGuest(session, { ...call, args });
    messages += result.stderr;
    if (result.status !== 0) return { ...result, stderr: messages };
  }
  const args = ['-o', output, ...objects, ...linkerFlagsOf(parsed.flags)];
  const result = await linkForGuest(session, { ...call, args });
  return { ...result, stderr: messages + result.stderr };
}
