import { mkdirSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { isProgramFile } from '../artifacts';
import { failure, success, type ToolResult } from '../toolchain/run-tool';
import { nm, objcopy, objdump, strip } from './binutils';
import { compileForGuest, compileForHost } from './compile';
import { outputOf, parseCompilerCall } from './compiler-flags';
import { keepSymbols, linkForGuest, linkThroughCompiler } from './link';
import { isMkfs, runMkfs, standInForMkfs } from './mkfs';
import type { BuildSession } from './session';
import { type ToolCall, writeStandIn } from './tool-call';

/** Given to make as TOOLPREFIX and QEMU, so that it looks for neither. */
export const GUEST_PREFIX = 'xv6-guest-';
export const QEMU_STAND_IN = 'xv6-no-qemu';

const TOOLS = 'gcc cc clang cpp as gas ld objcopy objdump strip nm ar ranlib size readelf'.split(
  ' ',
);
/** Such as `i386-jos-elf-gcc` or `gcc-4.8`. */
const TOOL_NAME = `((?:xv6-guest|i[3-6]86|x86_64)-(?:\\w+-)*)?(${TOOLS.join('|')})(?:-[\\d.]+|\\.lld)?`;
const STAND_INS: Readonly<Record<string, (call: ToolCall) => ToolResult>> = {
  objcopy,
  objdump,
  strip,
  nm,
};

/** Fills a folder with a stand-in for each name by which the makefiles may call a tool. */
export function writeStandIns(folder: string, rules: string): void {
  const named = [...rules.matchAll(new RegExp(`(?<![\\w.-])${TOOL_NAME}(?![\\w.-])`, 'g'))];
  const prefixes = ['', GUEST_PREFIX, ...(rules.match(/\b(i[3-6]86|x86_64)-(\w+-)+/g) ?? [])];
  const versioned = [...rules.matchAll(/\$[({]TOOLPREFIX[)}](gcc-[\d.]+)/g)];
  const names = new Set([
    QEMU_STAND_IN,
    ...named.map((match) => match[0]),
    ...versioned.map((match) => GUEST_PREFIX + match[1]),
    ...prefixes.flatMap((prefix) => TOOLS.map((tool) => prefix + tool)),
  ]);
  mkdirSync(folder, { recursive: true });
  for (const name of names) writeStandIn(join(folder, name));
}

/** Some trees use one `gcc` for both, so the flags have to tell. */
function isForGuest(call: ToolCall, hasPrefix: boolean): boolean {
  const { inputs, flags, mode } = parseCompilerCall(call.args);
  if (inputs.some(isMkfs)) return false;
  if (mode === 'link')
    return flags.some((flag) => /^-(nostdlib|nostartfiles|T|Wl,.*-T)/.test(flag));
  return (
    hasPrefix ||
    inputs.some((input) => /\.[sS]$/.test(input) || input === '/dev/null') ||
    flags.some((flag) => /^-(m32|nostdinc|ffreestanding|fno-builtin|dump|print)/.test(flag))
  );
}

async function compile(
  session: BuildSession,
  call: ToolCall,
  hasPrefix: boolean,
): Promise<ToolResult> {
  const parsed = parseCompilerCall(call.args);
  if (isForGuest(call, hasPrefix)) {
    return (parsed.mode === 'link' ? linkThroughCompiler : compileForGuest)(session, call);
  }
  const result = await compileForHost(session, call);
  if (result.status === 0 && parsed.mode === 'link' && isMkfs(outputOf(parsed))) {
    standInForMkfs(session, resolve(call.cwd, outputOf(parsed)));
  }
  return result;
}

/** Does what a call of a stand-in asks for, with the tools that were chosen. */
export async function answerCall(session: BuildSession, call: ToolCall): Promise<ToolResult> {
  const name = basename(call.program);
  if (name === QEMU_STAND_IN) return success();
  if (isMkfs(name)) return runMkfs(session, call);
  const [, prefix, tool = name] = new RegExp(`^${TOOL_NAME}$`).exec(name) ?? [];

  if (tool === 'gcc' || tool === 'cc' || tool === 'clang') return compile(session, call, !!prefix);
  if (tool === 'cpp') return compile(session, { ...call, args: ['-E', ...call.args] }, true);
  if (tool === 'ld') return linkForGuest(session, call);
  if (tool === 'as' || tool === 'gas') {
    const args = call.args.filter((arg) => !/^--(32|divide|gstabs|gdwarf)/.test(arg));
    return compileForGuest(session, { ...call, args: ['-c', '-x', 'assembler', ...args] });
  }

  if (tool === 'strip' || (tool === 'objcopy' && !call.args.some((arg) => /binary$/.test(arg)))) {
    // strip takes a list of programs. objcopy takes one, and a second is its output of an earlier
    // build.
    const programs = call.args.map((arg) => resolve(call.cwd, arg)).filter(isProgramFile);
    for (const path of tool === 'strip' ? programs : programs.slice(0, 1))
      keepSymbols(session, path);
  }
  const command = session.options.tools.guest.utility(tool);
  if (command !== undefined) return call.run(command, call.args);
  if (tool === 'size') return success();
  return STAND_INS[tool]?.(call) ?? failure(`${tool}: error: the toolchain has no ${tool}.`, 127);
}
