import { readFileSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import type { BuiltSystem } from '../build';
import type { Guest } from '../guest';
import { FileSystem } from '../formats/disk';
import type { Image } from '../symbols';
import { UserError } from '../user-error';

const MAX_NAMES = 5;
const STAB_BYTES = 12;

function list(names: readonly string[]): string {
  const more = names.length > MAX_NAMES ? ` and ${names.length - MAX_NAMES} more` : '';
  return names.slice(0, MAX_NAMES).join(', ') + more;
}

/** MIT's linker script makes the section even when there is nothing for it. */
const hasStabs = ({ elf }: Image): boolean =>
  elf.sections.some(({ name, bytes }) => name === '.stab' && bytes.length > STAB_BYTES);

function holdsCodeOf(file: Uint8Array, image: Image): boolean {
  const bytes = Buffer.from(file.buffer, file.byteOffset, file.length);
  return image.code.every((section) => bytes.includes(Buffer.from(section.bytes)));
}

function stalePrograms({ symbols }: Guest, system: BuiltSystem): Image[] {
  try {
    const disk = new FileSystem(readFileSync(system.fsImage));
    const added = system.files.map((path) => basename(path).replace(/^_/, ''));
    const onDisk = disk
      .list('/')
      .map(({ name }) => name)
      .filter((name) => !added.includes(name));
    return symbols.programs.filter(
      (image) => onDisk.includes(image.name) && !holdsCodeOf(disk.read(`/${image.name}`), image),
    );
  } catch (error) {
    // A fork may have a disk format of its own.
    if (error instanceof UserError) return [];
    throw error;
  }
}

function changedSources(kernel: Image, kernelElf: string): string[] {
  const changedAt = (path: string): number =>
    statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const built = changedAt(kernelElf);
  return kernel.lines.files.filter((file) => changedAt(file) > built).map((file) => basename(file));
}

/** What will make debugging worse than the user expects, each with its way out. */
export function checkBuild(guest: Guest, system: BuiltSystem): string[] {
  const { kernel } = guest.symbols;
  const warnings: string[] = [];
  if (!system.kernelElf) {
    warnings.push("The kernel's ELF file was not found, so only addresses can be shown.");
  } else if (kernel && !kernel.hasDebugInfo && !hasStabs(kernel)) {
    warnings.push(
      system.origin === 'prebuilt'
        ? `${system.kernelElf} has no debug information. Compile it with -g, and do not strip it.`
        : 'The kernel was compiled with -g, but its debug information is gone. Does its linker script discard the .debug sections?',
    );
  }
  const withStabs = guest.symbols.images.filter(hasStabs).map(({ name }) => name);
  if (withStabs.length > 0 && system.origin === 'prebuilt') {
    warnings.push(
      `The debug information of ${list(withStabs)} is STABS, and the debugger reads only DWARF. ` +
        'Compile with -g in place of -gstabs, or let xv6 Workbench build the tree.',
    );
  }
  if (guest.whyUnrecognised) {
    warnings.push(
      `This kernel's processes cannot be shown, because ${guest.whyUnrecognised}. Each CPU is one thread instead.`,
    );
  }
  // What we build ourselves is never out of step.
  if (system.origin !== 'prebuilt') return warnings;

  const stale = stalePrograms(guest, system);
  if (kernel && !holdsCodeOf(readFileSync(system.bootImage), kernel)) stale.unshift(kernel);
  if (stale.length > 0) {
    warnings.push(
      `The ELF file of ${list(stale.map(({ name }) => name))} is stale: the disk image has other code. ` +
        'Breakpoints there will be missed, and stacks may be wrong. Rebuild.',
    );
  }
  const changed = kernel && system.kernelElf ? changedSources(kernel, system.kernelElf) : [];
  if (changed.length > 0) {
    warnings.push(
      `${list(changed)} changed after the kernel was built, so lines may be off. Rebuild.`,
    );
  }
  return warnings;
}
