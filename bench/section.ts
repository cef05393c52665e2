/** To add figures to the benchmark, write a `Section` in sections/ and list it in main.ts. */

export interface Bench {
  /** The source tree under test. */
  readonly tree: string;
  /** That tree, built, with the program `work` on its disk. Valid for `--no-build`. */
  images(): Promise<string>;
  /** A folder that is removed at the end. */
  readonly scratch: string;
  /** How many times to take each measurement. Report the median. */
  readonly rounds: number;
  /** False when QEMU is left out, as it is when tuning. */
  readonly withQemu: boolean;
}

export interface Row {
  /** For `--rows`. */
  readonly id: string;
  readonly label: string;
  /** One cell for each of the section's columns. Throws if the run went wrong. */
  measure(bench: Bench): Promise<string[]>;
}

export interface Section {
  /** For `--rows`, where it selects all of its rows. */
  readonly id: string;
  readonly title: string;
  /** Those after the row's label. */
  readonly columns: readonly string[];
  readonly rows: readonly Row[];
}
