import { QEMU_STAND_IN } from './tools/dispatch';

/** How the tree would have QEMU run. Paths are relative to the tree. */
export interface Survey {
  readonly bootImage: string;
  /** The same file, in trees that keep everything on one disk. */
  readonly fsImage: string;
  readonly cpus?: number;
}

export const STOCK_SURVEY: Survey = { bootImage: 'xv6.img', fsImage: 'fs.img' };

/** Reads QEMU's command line out of what `make -n qemu` printed. */
export function readSurvey(dryRun: string): Survey {
  const line = dryRun
    .replace(/\\\n/g, ' ')
    .split('\n')
    .findLast((text) => text.includes(QEMU_STAND_IN) || /\bqemu(-system-\w+)? +-/.test(text));
  const words = line?.split(/\s+/) ?? [];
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
  return bootImage && fsImage ? { bootImage, fsImage, cpus } : { ...STOCK_SURVEY, cpus };
}
