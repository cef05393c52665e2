/** A built system as one flat folder: what `build --out` writes, the cache keeps and we ship. */

import { randomUUID } from 'node:crypto';
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join, relative, resolve } from 'node:path';
import { UserError } from '../user-error';
import { isFile, isFolder } from './files';
import type { BuiltSystem, Diagnostic } from './types';

export const MANIFEST = 'xv6-workbench.json';
const FORMAT = 1;
/** For sources that the build wrote, such as vectors.S. */
export const GENERATED = 'generated';

export const FILE_NAMES = {
  bootImage: 'xv6.img',
  fsImage: 'fs.img',
  kernelElf: 'kernel',
  bootElf: 'bootblock.o',
  startElf: 'bootblockother.o',
} as const;

type Facts = Pick<
  BuiltSystem,
  'cpus' | 'memoryMegabytes' | 'policies' | 'defaultPolicy' | 'schedFlag' | 'adjustments'
>;
export type StoredSystem = Facts &
  Pick<BuiltSystem, keyof typeof FILE_NAMES | 'programs' | 'diagnostics'> & {
    /** The folder with the sources. The cache leaves it out, since any copy of them will do. */
    readonly tree?: string;
  };

export interface Manifest extends Facts {
  readonly format: number;
  readonly tree?: string;
  readonly programs: readonly string[];
  /** Their files are relative to the tree. */
  readonly diagnostics: readonly Diagnostic[];
  /** Of the files that `build --out` wrote, by path in the folder. The first release has none. */
  readonly digests?: Readonly<Record<string, string>>;
}

/** Throws if it is damaged, or from a newer release. */
export function readManifest(folder: string): Manifest | undefined {
  const path = join(folder, MANIFEST);
  if (!isFile(path)) return undefined;
  let manifest: Partial<Manifest> | null = null;
  try {
    manifest = JSON.parse(readFileSync(path, 'utf8').trim()) as Partial<Manifest> | null;
  } catch {
    // Reported below.
  }
  if (Number(manifest?.format) > FORMAT) {
    throw new UserError(`${path} is from a newer xv6 Workbench. Upgrade, or build again.`);
  }
  const lists = [
    manifest?.programs,
    manifest?.policies,
    manifest?.adjustments,
    manifest?.diagnostics,
  ];
  if (!lists.every(Array.isArray)) {
    throw new UserError(`${path} is damaged. Delete it, or build again.`);
  }
  return manifest as Manifest;
}

const programFile = (folder: string, name: string): string => join(folder, basename(`_${name}`));

/** `tree` stands in for the sources' folder, if the manifest names none. */
export function readSystemFolder(
  folder: string,
  tree: string,
): Omit<BuiltSystem, 'origin'> | undefined {
  const manifest = readManifest(folder);
  if (manifest === undefined) return undefined;
  const { cpus, policies, defaultPolicy, schedFlag, adjustments, tree: sources = tree } = manifest;
  const existing = (name: string): string | undefined => [join(folder, name)].find(isFile);
  return {
    ...{ tree, cpus, policies, defaultPolicy, schedFlag, adjustments, files: [] },
    memoryMegabytes: Math.ceil(Math.max(Number(manifest.memoryMegabytes), 0)) || undefined,
    bootImage: join(folder, FILE_NAMES.bootImage),
    fsImage: join(folder, FILE_NAMES.fsImage),
    kernelElf: existing(FILE_NAMES.kernelElf),
    bootElf: existing(FILE_NAMES.bootElf),
    startElf: existing(FILE_NAMES.startElf),
    programs: manifest.programs
      .map((name) => ({ name, elf: programFile(folder, name) }))
      .filter(({ elf }) => isFile(elf)),
    sourceRoots: [...new Set([sources, tree, join(folder, GENERATED)])].filter(isFolder),
    diagnostics: manifest.diagnostics.map((d) => ({
      ...d,
      file: d.file && resolve(sources, d.file),
    })),
  };
}

function replaceFile(path: string, contents: Uint8Array | string): void {
  const draft = `${path}.${randomUUID()}`;
  try {
    writeFileSync(draft, contents);
    renameSync(draft, path);
  } finally {
    rmSync(draft, { force: true });
  }
}

/** Writes the manifest last. `fsImage` replaces the system's own. */
export function writeSystemFolder(
  folder: string,
  system: StoredSystem,
  fsImage?: Uint8Array,
): void {
  const copies = new Map(system.programs.map(({ name, elf }) => [programFile(folder, name), elf]));
  for (const [field, name] of Object.entries(FILE_NAMES)) {
    const source = system[field as keyof typeof FILE_NAMES];
    if (source !== undefined) copies.set(join(folder, name), source);
  }
  const obstacle = [...copies.keys()].find(isFolder);
  if (obstacle) throw new UserError(`The folder ${obstacle} is in the way. Choose another place.`);

  mkdirSync(folder, { recursive: true });
  for (const [target, source] of copies) {
    replaceFile(
      target,
      (basename(target) === FILE_NAMES.fsImage && fsImage) || readFileSync(source),
    );
  }
  const { tree, cpus, policies, defaultPolicy, schedFlag, adjustments } = system;
  const manifest: Manifest = {
    ...{ format: FORMAT, tree, cpus, policies, defaultPolicy, schedFlag, adjustments },
    memoryMegabytes: system.memoryMegabytes,
    programs: system.programs.map(({ name }) => name),
    diagnostics: system.diagnostics.map((d) => ({
      ...d,
      file: d.file && tree ? relative(tree, d.file) : d.file,
    })),
  };
  replaceFile(join(folder, MANIFEST), `${JSON.stringify(manifest, undefined, 2)}\n`);
}
