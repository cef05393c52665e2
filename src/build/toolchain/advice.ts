import { existsSync, readFileSync } from 'node:fs';

const LINUX_COMMANDS: readonly (readonly [distribution: RegExp, command: string])[] = [
  [/debian|ubuntu/, 'sudo apt install build-essential'],
  [/fedora|rhel|centos/, 'sudo dnf install make gcc perl'],
  [/arch/, 'sudo pacman -S base-devel'],
  [/suse/, 'sudo zypper install make gcc'],
  [/alpine/, 'sudo apk add build-base perl'],
];

function distribution(): string {
  const release = existsSync('/etc/os-release') ? readFileSync('/etc/os-release', 'utf8') : '';
  return (release.match(/^ID(_LIKE)?=.*/gm) ?? []).join(' ');
}

/** How to get make, and a C compiler for this machine's own programs. */
export function hostAdvice(platform = process.platform): string {
  if (platform === 'darwin') return 'Run `xcode-select --install`.';
  if (platform === 'win32') {
    return 'Building needs WSL: run `wsl --install`, open the folder there, and run `sudo apt install build-essential`.';
  }
  const found = LINUX_COMMANDS.find(([pattern]) => pattern.test(distribution()));
  return found ? `Run \`${found[1]}\`.` : 'Install GNU make, gcc and perl.';
}

/** How to get a compiler for the i386. */
export function guestAdvice(platform = process.platform, arch = process.arch): string {
  if (platform === 'darwin') return 'Run `brew install i686-elf-gcc`.';
  if (platform === 'win32' || arch === 'x64') return hostAdvice(platform);
  return 'Install a cross compiler, such as with `sudo apt install gcc-i686-linux-gnu`.';
}

export function portableAdvice(): string {
  const target = `${process.platform}-${process.arch}`;
  return `Install the extension's ${target} package, or run \`npm install @zigc/${target}\` where xv6-workbench is installed.`;
}
