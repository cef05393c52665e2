import { readFileSync, writeFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import type { Adjustment } from '../adjustments';
import { isGuestElf, isSegmentVariable, parseGuestElf, unquoteSegmentVariables } from '../target';
import { excludeNotes } from '../../formats/elf/rewrite';
import type { Compiler } from '../toolchain/find-tools';
import { success, type ToolResult } from '../toolchain/run-tool';
import { digest, isCode } from '../tree/sources';
import {
  guestFlags,
  isWerror,
  lenientFlags,
  NEWLY_FATAL,
  outputOf,
  parseCompilerCall,
} from './compiler-flags';
import { trackReads } from './dependencies';
import type { BuildSession } from './session';
import type { ToolCall } from './tool-call';

const REFUSAL =
  /error: (?:unknown argument|unsupported (?:option|argument)|unrecognized command.line option):? '([^']+)'/g;

/** Runs a compiler, leaving out the flags that it turns out not to know. */
async function runCompiler(
  session: BuildSession,
  { command }: Compiler,
  call: ToolCall,
  args: readonly string[],
  adjustments: Adjustment[],
): Promise<ToolResult> {
  const refused = session.refusedBy(command);
  for (;;) {
    const tried = args.filter((arg) => !refused.has(arg));
    const result = await call.run(command, tried, { cwd: call.cwd });
    const named = [...result.stderr.matchAll(REFUSAL)].map((match) => match[1]);
    const culprits = tried.filter((arg) =>
      named.some((flag) => /^-[fmgnW]/.test(arg) && (arg === flag || arg === `-Wa,${flag}`)),
    );
    for (const flag of culprits) refused.add(flag);
    if (result.status !== 0 && culprits.length > 0) continue;
    for (const arg of call.args) if (refused.has(arg)) adjustments.push(['unknown-flag', arg]);
    return result;
  }
}

/** The adjustments that only show in what the compiler said. */
function forgiven(call: ToolCall, compiler: Compiler, { stderr }: ToolResult): Adjustment[] {
  const isStrict = parseInt(compiler.version) >= (compiler.family === 'gcc' ? 14 : 16);
  return [...stderr.matchAll(/^([^:\n]+):\d+.*: warning: .*?(?:\[-W([\w-]+)=?\d*\])?$/gm)].flatMap(
    ([, file, warning]): Adjustment[] => {
      if (isStrict && NEWLY_FATAL.includes(warning)) return [['strict-c', warning]];
      return call.args.some(isWerror) ? [['werror', basename(file)]] : [];
    },
  );
}

/** Compiles again by way of assembly text, in which segment variables lose clang's quotes. */
async function assembleAsGccWould(
  session: BuildSession,
  call: ToolCall,
  args: readonly string[],
  object: string,
): Promise<ToolResult> {
  const { compiler } = session.options.tools.guest;
  const { flags, inputs } = parseCompilerCall(args);
  const toText = [...flags, ...inputs, '-w', '-fno-addrsig', '-S', '-MF', '/dev/null', '-o', '-'];
  const text = await runCompiler(session, compiler, call, toText, []);
  if (text.status !== 0) return text;
  const assembly = Buffer.from(text.stdout).toString('latin1');
  const input = Buffer.from(unquoteSegmentVariables(assembly), 'latin1');
  const assemble = ['-w', '-c', '-x', 'assembler', '-', '-o', object];
  const paths = flags.filter((flag) => flag.startsWith('-fdebug-prefix-map'));
  return call.run(compiler.command, [...assemble, ...paths], { cwd: call.cwd, input });
}

async function repairObject(
  session: BuildSession,
  call: ToolCall,
  args: readonly string[],
  object: string,
  adjustments: Adjustment[],
): Promise<ToolResult> {
  const bytes = readFileSync(object);
  if (!isGuestElf(bytes)) return success();
  const elf = parseGuestElf(bytes);
  const notes = excludeNotes(elf);
  if (notes.length > 0) writeFileSync(object, bytes);
  for (const note of notes) adjustments.push(['note', note]);
  if (!elf.allSymbols.some(({ name }) => isSegmentVariable(name))) return success();
  adjustments.push(['segment-variables']);
  return assembleAsGccWould(session, call, args, object);
}

/** Preprocesses, writes assembly, or answers a question about the compiler itself. */
async function runForText(
  session: BuildSession,
  compiler: Compiler,
  call: ToolCall,
  args: readonly string[],
): Promise<ToolResult> {
  const { inputs, output } = parseCompilerCall(call.args);
  const run = (...more: string[]): Promise<ToolResult> =>
    runCompiler(session, compiler, call, [...args, ...more], []);
  const key = digest(...compiler.command, call.cwd, ...call.args);
  if (inputs.length === 1 && inputs[0] === '/dev/null' && output === undefined) {
    // MIT's Makefile asks this again for every file that it compiles.
    const answer = session.probes.get(key) ?? (await run());
    session.probes.set(key, answer);
    return answer;
  }
  if (!inputs.some(isCode) || args.some((arg) => /^-MM?$/.test(arg))) return run();
  const tracking = trackReads(session, call);
  const result = await run(...tracking.flags);
  return session.record(call, output ?? key, result, { read: tracking.filesRead() });
}

/** Answers a call that links nothing. `last` overrides both the tree's flags and ours. */
export async function compileForGuest(
  session: BuildSession,
  call: ToolCall,
  last: readonly string[] = [],
): Promise<ToolResult> {
  const parsed = parseCompilerCall(call.args);
  if (parsed.mode === 'compile' && parsed.inputs.length > 1) {
    const results: ToolResult[] = [];
    for (const input of parsed.inputs) {
      results.push(await compileForGuest(session, { ...call, args: [...parsed.flags, input] }));
    }
    const stderr = results.map((result) => result.stderr).join('');
    return { status: Math.max(...results.map(({ status }) => status)), stdout: '', stderr };
  }

  const { compiler } = session.options.tools.guest;
  const flags = guestFlags(session.options, call.args);
  const args = [...flags.args, ...last];
  const adjustments = [...flags.adjustments];
  if (parsed.mode === 'other') return runForText(session, compiler, call, args);

  const source = announce(session, call, parsed.inputs[0]);
  const tracking = trackReads(session, call);
  let result = await runCompiler(
    session,
    compiler,
    call,
    [...args, ...tracking.flags],
    adjustments,
  );
  const read = tracking.filesRead();
  adjustments.push(...forgiven(call, compiler, result));
  const object = resolve(call.cwd, outputOf(parsed));
  if (result.status === 0) {
    const repair = await repairObject(session, call, args, object, adjustments);
    if (repair.status !== 0) result = repair;
  }
  return session.record(call, object, result, { source, adjustments, read });
}

/** For mkfs and other programs that run during the build. */
export async function compileForHost(session: BuildSession, call: ToolCall): Promise<ToolResult> {
  const { host } = session.options.tools;
  const parsed = parseCompilerCall(call.args);
  // They run here, where there may be no 32-bit C library, or no x86.
  const flags = lenientFlags(
    host,
    call.args.filter((arg) => arg !== '-m32' && arg !== '-static'),
  );
  const adjustments = [...flags.adjustments];
  if (parsed.mode === 'other') return runForText(session, host, call, flags.args);
  const input = parsed.inputs.find((path) => path.endsWith('.c'));
  const source = input === undefined ? undefined : announce(session, call, input);
  const tracking = trackReads(session, call);
  const args = [...flags.args, ...tracking.flags];
  const result = await runCompiler(session, host, call, args, adjustments);
  adjustments.push(...forgiven(call, host, result));
  const details = { source, adjustments, read: tracking.filesRead(), isForHost: true };
  return session.record(call, outputOf(parsed), result, details);
}

function announce(session: BuildSession, call: ToolCall, input: string): string {
  const source = session.inTree(call, input);
  session.progress(`Compiling ${source}`);
  return source;
}
