import { realpathSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import type { Address } from '../../../emulator';
import {
  hex,
  type Image,
  linesWithCode,
  readSource,
  type Site,
  siteIn,
  sitesOfFunction,
  sitesOfLine,
} from '../../symbols';
import { UserError } from '../../user-error';
import type { Target } from '../target';
import { branchesAround } from './conditional-code';

/** Where a breakpoint goes. `image` is absent for code without symbols. */
export interface CodePlace extends Site {
  readonly image?: Image;
}

/** One spelling for a file, whatever links or capitals an editor reaches it by. */
function canonical(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return resolve(path);
  }
}

/** Each image that has code from a file, with the file's name there. */
export function imagesWith({ guest }: Target, path: string): { image: Image; file: string }[] {
  const wanted = canonical(path);
  const name = basename(wanted).toLowerCase();
  return guest.symbols.images.flatMap((image) =>
    image.lines.files
      .filter((file) => basename(file).toLowerCase() === name && canonical(file) === wanted)
      .map((file) => ({ image, file })),
  );
}

function whyNoFile({ guest, system }: Target, path: string): string {
  const bare = guest.symbols.images.filter(({ lines }) => lines.files.length === 0);
  const names = bare.map(({ name }) => name).slice(0, 5);
  const hint = !guest.symbols.kernel
    ? "The kernel's symbols could not be read."
    : names.length > 0
      ? `There is no usable debug information in ${names.join(', ')}: rebuild with -g, and do not strip.`
      : `Is it in the Makefile's OBJS or UPROGS${system.schedFlag ? `, and used under ${system.schedFlag}` : ''}?`;
  return `${basename(path)} has no code in the kernel or any program. ${hint}`;
}

/** Each of these throws, with the reason, if there is no place. */
export function placesOfLine(target: Target, path: string, line: number): CodePlace[] {
  const files = imagesWith(target, path);
  const lines = files.flatMap(({ image, file }) => linesWithCode(image, file));
  const leftOut = branchesAround(readSource(path), line).find(
    ({ after, before }) => !lines.some((each) => each > after && each < before),
  );
  const { schedFlag, policies } = target.system;
  // In a file with no code at all, a mere include guard is not to blame.
  const namesPolicy = leftOut?.label.split(/\W+/).some((word) => policies.includes(word));
  if (files.length === 0 && !namesPolicy) throw new UserError(whyNoFile(target, path));
  if (leftOut) {
    const policy = schedFlag ? `, which has SCHEDFLAG=${schedFlag}` : '';
    throw new UserError(`The code under "${leftOut.label}" is left out of this build${policy}.`);
  }

  // A header's line may have code in one program and slide further down in another.
  const places = files.flatMap(({ image, file }) =>
    sitesOfLine(image, file, line).map((site) => ({ ...site, image })),
  );
  if (places.length === 0) {
    throw new UserError(
      'This line has no code: it is outside any function, or the compiler dropped it as unused.',
    );
  }
  const nearest = Math.min(...places.map(({ source }) => source?.line ?? line));
  return places.filter(({ source }) => (source?.line ?? line) === nearest);
}

function whyNoFunction(images: readonly Image[], name: string, within?: string): string {
  const stripped = images
    .filter(({ symbols }) => symbols.all.length === 0)
    .map((image) => image.name);
  if (within !== undefined && stripped.includes(within)) {
    return `${within} is stripped, so its functions have no names. Link it without -s, and do not strip it.`;
  }
  const missing = `There is no function "${name}" in ${within ?? 'the kernel or any program'}.`;
  const searchedWhole = stripped.length === 0 || images.some((image) => image.name === within);
  return searchedWhole
    ? `${missing} It may be left out of this build.`
    : `${missing} Stripped files could not be searched: ${stripped.slice(0, 5).join(', ')}.`;
}

/**
 * `name` may be narrowed by a program or a file, as in `ls:main` or `proc.c:wakeup1`. A bare name
 * means the kernel's function if it has one, since each program has a `main`, `exit` and `sleep`.
 */
export function placesOfFunction({ guest }: Target, text: string): CodePlace[] {
  const [name, within] = text.trim().replace(/\(\)$/, '').split(/::?/).reverse() as [
    string,
    string?,
  ];
  const places = guest.symbols.images
    .flatMap((image) => sitesOfFunction(image, name).map((site) => ({ ...site, image })))
    .filter(({ image, source }) =>
      [undefined, image.name, basename(source?.file ?? '')].includes(within),
    );
  if (places.length === 0) {
    throw new UserError(whyNoFunction(guest.symbols.images, name, within));
  }
  const inKernel = places.filter(({ image }) => image === guest.symbols.kernel);
  return inKernel.length > 0 ? inKernel : places;
}

export function placesOfInstruction(
  { guest }: Target,
  address: Address,
  program?: string,
): CodePlace[] {
  if (!(address >= 0 && address < guest.architecture.addressLimit))
    throw new UserError('That address is outside memory.');
  const { symbols } = guest;
  const own = symbols.programs.find(({ name }) => name === program);
  if (program !== undefined && !own?.hasCodeAt(address)) {
    throw new UserError(`${program} has no code at ${hex(address)} in this build.`);
  }
  const code = own ? { image: own, address } : symbols.privilegedCodeAt(address);
  if (!code?.image.hasCodeAt(code.address)) return [{ address }];
  if (code.image.flowGraphAt(code.address)?.instructions.has(code.address) === false) {
    throw new UserError(`No instruction begins at ${hex(address)}.`);
  }
  const routine = code.image.scopes.chainAt(code.address).at(-1);
  return [{ ...siteIn(code.image, routine, code.address), image: code.image }];
}
