/** Commands, with what the bundled system prints for each on any PC that works. */
export const SHELL_SCRIPT: readonly (readonly [command: string, output: string])[] = [
  ['echo one two three > words', ''],
  ['mkdir folder; ln words folder/link; rm words', ''],
  ['cat folder/link folder/link | grep two | wc', '2 6 28\n'],
];

export const CPU_COUNTS = [1, 2, 8];

export const startedCpus = (bootLog: string): number =>
  new Set(bootLog.match(/^cpu\d: starting/gm)).size;
