import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const RUNTIME = join(__dirname, 'runtime');
const RUNTIME_SOURCES = ['start.S', 'cpu.c', 'devices.c', 'print.c'];
const TARGET = ['-m32', '-march=i686', '-fno-pic', '-ffreestanding', '-fno-stack-protector'];
const COMPILE = [
  ...TARGET,
  '-fcf-protection=none',
  '-O1',
  '-Wall',
  '-Wextra',
  '-Werror',
  '-Wno-main',
];
const LINK = ['-nostdlib', '-static', '-no-pie', '-Wl,--oformat=binary,--build-id=none'];

let folder: string | undefined;
const images = new Map<string, Uint8Array>();

function compile(compiler: string, args: readonly string[]): void {
  execFileSync(compiler, args, { cwd: folder, stdio: 'pipe' });
}

/** A bootable disk made of programs/NAME.c and the runtime. Each call returns a fresh copy. */
export function bareMetalImage(
  name: string,
  flags: readonly string[] = [],
  compiler = 'gcc',
): Uint8Array {
  if (folder === undefined) {
    const scratch = (folder = mkdtempSync(join(tmpdir(), 'xv6-bare-metal-')));
    process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
    compile('gcc', [...COMPILE, '-c', ...RUNTIME_SOURCES.map((file) => join(RUNTIME, file))]);
  }
  const key = [name, compiler, ...flags].join(' ');
  let image = images.get(key);
  if (!image) {
    const source = join(__dirname, 'programs', `${name}.c`);
    compile(compiler, [...COMPILE, ...flags, '-I', RUNTIME, '-c', source, '-o', 'program.o']);
    const objects = RUNTIME_SOURCES.map((file) => file.replace(/\.\w$/, '.o'));
    compile('gcc', [
      '-m32',
      ...LINK,
      '-T',
      join(RUNTIME, 'image.ld'),
      ...objects,
      'program.o',
      '-o',
      'image',
    ]);
    image = new Uint8Array(readFileSync(join(folder, 'image')));
    images.set(key, image);
  }
  return image.slice();
}
