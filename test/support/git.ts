import { execFileSync } from 'node:child_process';

/** Runs git as a made-up user, such as "Staff" or "Student". Gives what it printed. */
export function gitAs(user: string, cwd: string, ...args: string[]): string {
  const settings = [`user.name=${user}`, 'user.email=', 'commit.gpgsign=false'];
  const options = settings.flatMap((setting) => ['-c', setting]);
  return execFileSync('git', [...options, ...args], { cwd, stdio: 'pipe' })
    .toString()
    .trim();
}

/** Commits every file, and gives the short hash. */
export function commitAs(user: string, cwd: string, subject: string): string {
  gitAs(user, cwd, 'add', '--all');
  gitAs(user, cwd, 'commit', '--allow-empty', '-m', subject);
  return gitAs(user, cwd, 'rev-parse', '--short', 'HEAD');
}
