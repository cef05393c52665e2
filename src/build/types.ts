export const TOOLCHAIN_CHOICES = ['auto', 'system', 'portable'] as const;
export type ToolchainChoice = (typeof TOOLCHAIN_CHOICES)[number];

/** What to build. The names are those of the launch attributes. */
export interface BuildOptions {
  /** The folder with the Makefile, or one that has exactly one such folder below it. */
  readonly tree: string;
  readonly schedFlag?: string;
  /** The make variable that carries `schedFlag`. Default: SCHEDFLAG. */
  readonly schedVariable?: string;
  readonly makeVariables?: Readonly<Record<string, string>>;
  readonly toolchain?: ToolchainChoice;
  /** Compile with `-Og` in place of the tree's own level, for easier stepping. */
  readonly optimizeForDebugging?: boolean;
  /** False takes the images and ELF files that are already in the tree. */
  readonly build?: boolean;
  /** Host files for the root of the guest's disk. */
  readonly files?: readonly string[];
}

export interface BuildObserver {
  /** Aborting stops make, and the build rejects with `BuildCancelled`. */
  readonly signal?: AbortSignal;
  /** A few words on the current step, such as "Compiling proc.c". */
  readonly onProgress?: (message: string) => void;
  /** The log for the user, in whole lines that end in `\n`: tool messages and adjustments. */
  readonly onOutput?: (text: string) => void;
}

export interface Diagnostic {
  /** Absolute, in the user's tree. Absent when the tool named no file. */
  readonly file?: string;
  /** Lines and columns count from 1. */
  readonly line?: number;
  readonly column?: number;
  readonly severity: 'error' | 'warning' | 'note';
  readonly message: string;
}

export interface Program {
  /** The name on the guest's disk, such as `ls`. */
  readonly name: string;
  /** The ELF file with its symbols. The copy on the disk may have been stripped. */
  readonly elf: string;
}

/** What a tree's Makefile says about running it. */
export interface TreeFacts {
  readonly cpus?: number;
  /** The values of SCHEDFLAG that the sources tell apart. Empty if the tree ignores it. */
  readonly policies: readonly string[];
  /** The policy that applies when none is asked for. */
  readonly defaultPolicy?: string;
}

/** A digest of each file's content, by absolute path. Plain data, for `changedInputs`. */
export type InputDigests = Readonly<Record<string, string>>;

/** Plain data with absolute paths. A later build does not change the files that it names. */
export interface BuiltSystem extends TreeFacts {
  readonly tree: string;
  readonly bootImage: string;
  readonly fsImage: string;
  /** From the `-m` of the Makefile's QEMU command, rounded up. Absent if it has none. */
  readonly memoryMegabytes?: number;
  /** Absent only from a folder of bare images. */
  readonly kernelElf?: string;
  /** The boot sector, linked at 0x7c00. */
  readonly bootElf?: string;
  /** Where the other CPUs start, linked at 0x7000. */
  readonly startElf?: string;
  /** With `initcode`, and those of `files` that are ELF programs. */
  readonly programs: readonly Program[];
  /** The host files that `readDisks` adds to the file system. */
  readonly files: readonly string[];
  /** Where `resolveSource` looks: the user's tree, then the folder with generated sources. */
  readonly sourceRoots: readonly string[];
  /** The policy in force. Absent if the tree has none, whatever was asked for. */
  readonly schedFlag?: string;
  /** One line for each thing that plain `make` would trip on, and what was done about it. */
  readonly adjustments: readonly string[];
  /** All of the tree's warnings, also from files that this build did not need to compile. */
  readonly diagnostics: readonly Diagnostic[];
  /** What it was built from. Absent when `build` was false. */
  readonly inputs?: InputDigests;
  /** `make` ran; nothing had changed; the packaged images fit; or `build` was false. */
  readonly origin: 'make' | 'cache' | 'ready-made' | 'prebuilt';
}
