import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { runCli } from './cli-process';

/** -O1, because higher levels turn the recursion and the sieve's clearing into something else. */
const FLAGS = [
  ...['-m32', '-march=i686', '-O1', '-Wall', '-Wextra', '-ffreestanding', '-fno-pic', '-no-pie'],
  ...['-fno-stack-protector', '-fcf-protection=none', '-fno-asynchronous-unwind-tables'],
  ...['-nostdlib', '-static', '-s', '-Wl,-N,-e,start,-Ttext=0,--build-id=none'],
];

function callNumbersFolder(tree: string): string {
  const header = readdirSync(tree, { recursive: true, encoding: 'utf8' })
    .map((name) => join(tree, name))
    .find(
      (path) => path.endsWith('syscall.h') && readFileSync(path, 'latin1').includes('SYS_fork'),
    );
  if (!header) throw new Error(`${tree} has no syscall.h that defines SYS_fork.`);
  return dirname(header);
}

/** Builds the tree with work.c on its disk, and returns the folder that holds the images. */
export async function buildImages(tree: string, scratch: string, name = 'images'): Promise<string> {
  const program = join(scratch, 'work');
  const source = join(__dirname, 'work.c');
  const include = ['-iquote', callNumbersFolder(tree)];
  execFileSync(process.env.CC ?? 'gcc', [...FLAGS, ...include, '-o', program, source], {
    stdio: 'pipe',
  });
  const images = join(scratch, name);
  await runCli(['build', tree, '--put', program, '--out', images]);
  return images;
}
