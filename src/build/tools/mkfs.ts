import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { basename, join, relative, resolve } from 'node:path';
import type { Adjustment } from '../adjustments';
import { guestName } from '../artifacts';
import { isGuestProgram, parseGuestElf } from '../target';
import { isDebugging, withoutSections } from '../../formats/elf/rewrite';
import { entriesOf, isFile, isFolder } from '../files';
import { failure, success, type ToolResult } from '../toolchain/run-tool';
import { digest, type Sources } from '../tree/sources';
import type { BuildSession } from './session';
import { type ToolCall, writeStandIn } from './tool-call';

export const isMkfs = (path: string): boolean => /^mkfs(\.[co])?$/.test(basename(path));

interface DiskFile {
  readonly path: string;
  readonly size: number;
  readonly sizeOnDisk: number;
}

const realMkfs = (session: BuildSession, path: string): string =>
  join(session.options.scratch, `mkfs-${digest(relative(session.options.copy, path))}`);

/** Makefiles run mkfs by its path, so the stand-in has to take its place. */
export function standInForMkfs(session: BuildSession, path: string): void {
  renameSync(path, realMkfs(session, path));
  writeStandIn(path);
}

/** Some versions of mkfs take a folder in place of a list of files. */
function filesAt(path: string): string[] {
  if (!isFolder(path)) return isFile(path) ? [path] : [];
  return entriesOf(path).flatMap((entry) => filesAt(join(path, entry.name)));
}

/** In bytes. A limit is infinite where the tree has a scheme of its own, about which we cannot speak. */
function limitsOf(sources: Sources): { blockSize: number; file: number; disk: number } {
  const code = [...sources]
    .filter(([path]) => /(^|\/)(fs\.h|param\.h|mkfs\.c)$/.test(path))
    .map(([, { contents }]) => contents.toString('latin1').replace(/\/[/*].*/g, ''))
    .join('\n');
  // Older revisions give the size of the disk in a variable of mkfs.
  const definition = (name: string): string | undefined =>
    new RegExp(`^(?:#define\\s+${name}\\s|int ${name} =)(.*)`, 'm')
      .exec(code)?.[1]
      .replace(/[\s();]/g, '');
  const blockSize = Number(definition('BSIZE')) || 512;
  const isStock = (definition('MAXFILE') ?? 'NDIRECT+NINDIRECT') === 'NDIRECT+NINDIRECT';
  const fileBlocks = isStock ? (Number(definition('NDIRECT')) || 12) + blockSize / 4 : Infinity;
  const diskBlocks = Number(definition('FSSIZE') ?? definition('size')) || Infinity;
  return { blockSize, file: fileBlocks * blockSize, disk: diskBlocks * blockSize };
}

/** The log, the inodes and the bitmap of a stock disk, in blocks. */
const OVERHEAD = 60;

/** Why files of these sizes do not fit, if that can be told. */
function overflow(
  sources: Sources,
  files: readonly { path: string; size: number }[],
): string | undefined {
  const limits = limitsOf(sources);
  const largest = files.toSorted((a, b) => b.size - a.size);
  const describe = (some: typeof files): string =>
    some.map(({ path, size }) => `${guestName(path)} has ${size} bytes`).join(', ');
  const tooLarge = largest.filter(({ size }) => size > limits.file);
  if (tooLarge.length > 0) {
    return `${describe(tooLarge)}, but an xv6 file holds at most ${limits.file}. Make it smaller; a large array with an initial value is the usual cause`;
  }
  const blocks = files.reduce((sum, { size }) => sum + Math.ceil(size / limits.blockSize) + 1, 0);
  const needed = (blocks + OVERHEAD) * limits.blockSize;
  if (needed <= limits.disk) return undefined;
  return `the disk is full: it has ${limits.disk} bytes and needs about ${needed} (${describe(largest.slice(0, 3))}). Raise FSSIZE in param.h, or take programs out of UPROGS`;
}

/** Runs the tree's own mkfs on programs without their debug information, then puts that back. */
export async function runMkfs(session: BuildSession, call: ToolCall): Promise<ToolResult> {
  const { sources, scratch } = session.options;
  session.progress('Making the file system');
  const image = call.args.find((arg) => arg.endsWith('.img')) ?? call.args[0] ?? 'fs.img';
  const paths = call.args
    .filter((arg) => arg !== image)
    .flatMap((arg) => filesAt(resolve(call.cwd, arg)));
  const setAside = (path: string): string => join(scratch, digest(path));

  const files = [...new Set(paths)].map((path): DiskFile => {
    const bytes = readFileSync(path);
    if (!isGuestProgram(bytes)) return { path, size: bytes.length, sizeOnDisk: bytes.length };
    const stripped = withoutSections(parseGuestElf(bytes), isDebugging);
    renameSync(path, setAside(path));
    writeFileSync(path, stripped);
    return { path, size: bytes.length, sizeOnDisk: stripped.length };
  });
  let result = await call.run([realMkfs(session, resolve(call.cwd, call.program))], call.args);
  for (const { path } of files) if (isFile(setAside(path))) renameSync(setAside(path), path);

  const adjustments: Adjustment[] = [];
  const onDisk = files.map(({ path, sizeOnDisk }) => ({ path, size: sizeOnDisk }));
  if (result.status !== 0) {
    const said = result.stderr.trim();
    const absent = /^(.+): No such file/m.exec(said)?.[1];
    const reason = absent
      ? `the Makefile puts ${absent} on the disk, but there is no such file`
      : (overflow(sources, onDisk) ?? `mkfs failed: ${said || 'no reason given'}`);
    result = failure(`mkfs: error: ${reason}.`);
  } else {
    result = success();
    const limit = limitsOf(sources).file;
    const saved = files.filter(({ size, sizeOnDisk }) => size > limit && sizeOnDisk <= limit);
    for (const { path } of saved) adjustments.push(['stripped', guestName(path)]);
    if (saved.length === 0 && overflow(sources, files) && !overflow(sources, onDisk)) {
      adjustments.push(['stripped', 'the disk as a whole']);
    }
  }
  return session.record(call, image, result, { adjustments });
}
