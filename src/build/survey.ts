import { QEMU_STAND_IN } from './tools/dispatch';

/** How the tree would have QEMU run. Paths are relative to the tree. */
export interface Survey {
  readonly bootImage: string;
  /** This is the boot image again in a tree that keeps everything on one disk. */
  readonly fsImage: string;
  readonly cpus?: number;
  readonly memoryMegabytes?: number;
}

const STOCK_SURVEY: Survey = { bootImage: 'xv6.img', fsImage: 'fs.img' };

/** These are QEMU's units of size. Each is 1024 times the one before. */
const SIZE_SUFFIXES = 'BKMGT';

/** From `-m 512`, `-m size=1.5G,slots=2` or `-machine memory.size=1G`. The last one counts. */
function memoryOf(words: readonly string[]): number | undefined {
  const sizes = words.flatMap((word, index) => {
    const option = words[index - 1];
    const isMachine = option === '-M' || option === '-machine';
    if (option !== '-m' && !isMachine) return [];
    const size = isMachine ? /(?:^|,)memory\.size=([^,]+)/ : /(?:^|(?:^|,)size=)([^,=]+)(?:,|$)/;
    const [, amount, suffix] =
      /^(0x[\da-f]+|[\d.]+)([BKMGT])?$/i.exec(size.exec(word)?.[1] ?? '') ?? [];
    const unit = SIZE_SUFFIXES.indexOf(suffix?.toUpperCase() ?? (isMachine ? 'B' : 'M'));
    return Math.ceil((Number(amount) * 1024 ** unit) / 2 ** 20) || [];
  });
  return sizes.at(-1);
}

/** Reads QEMU's command line out of what `make -n qemu` printed. */
export function readSurvey(dryRun: string): Survey {
  const line = dryRun
    .replace(/\\\n/g, ' ')
    .split('\n')
    .findLast((text) => text.includes(QEMU_STAND_IN) || /\bqemu(-system-\w+)? +-/.test(text));
  // QEMU takes every option with one dash or two.
  const words = line?.split(/\s+/).map((word) => word.replace(/^-(?=-)|["';]/g, '')) ?? [];
  const disks: (string | undefined)[] = [];
  let cpus: number | undefined;
  words.forEach((word, index) => {
    const option = words[index - 1];
    if (option === '-smp') cpus = parseInt(word.replace(/^cpus=/, '')) || undefined;
    else if (option === '-hdb') disks[1] = word;
    else if (option === '-drive') {
      const position = /\bindex=(\d)/.exec(word)?.[1] ?? disks.length;
      disks[Number(position)] = /\bfile=([^,]+)/.exec(word)?.[1];
    } else if (option === '-hda' || (word.endsWith('.img') && !/^-(hd|fd|k|i|cd)/.test(option))) {
      disks[0] = word;
    }
  });
  const [bootImage, fsImage = bootImage] = disks;
  const images = bootImage && fsImage ? { bootImage, fsImage } : STOCK_SURVEY;
  return { ...images, cpus, memoryMegabytes: memoryOf(words) };
}

const MOST_NESTED_VARIABLES = 8;

/** For when make must not run: follows plain assignments, but no conditions or functions. */
export function surveyFromText(
  rules: string,
  given: Readonly<Record<string, string>> = {},
): Survey {
  const values = new Map<string, string>();
  for (const [, name, kind, value] of rules.matchAll(/^(?:export)? *(\w+)[ \t]*([:?+]*)=(.*)/gm)) {
    if (kind === '+') values.set(name, `${values.get(name) ?? ''} ${value.trim()}`);
    else if (kind !== '?' || !values.has(name)) values.set(name, value.trim());
  }
  for (const [name, value] of Object.entries({ ...given, QEMU: QEMU_STAND_IN })) {
    values.set(name, String(value));
  }
  const expand = (text: string, within: readonly string[]): string =>
    text.replace(/\$[({](\w+)[)}]/g, (_, name: string) =>
      within.includes(name) || within.length > MOST_NESTED_VARIABLES
        ? ''
        : expand(values.get(name) ?? '', [...within, name]),
    );
  return readSurvey(expand(/^qemu[ \t]*:.*((?:\n(?:\t.*)?)+)/m.exec(rules)?.[1] ?? '', []));
}
