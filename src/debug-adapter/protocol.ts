/**
 * What the adapter adds to the Debug Adapter Protocol. Clients import this file, so it must not
 * pull in the rest of the adapter.
 */

import type { Finding } from '../analyses/findings/finding';
import type { TimedInput } from '../recording/timed-input';

export const DEBUG_TYPE = 'xv6';

/** The attributes of `launch`, and of `restart`'s `arguments`. */
export interface LaunchArguments {
  readonly tree?: string;
  readonly schedFlag?: string;
  readonly schedVariable?: string;
  readonly makeVariables?: Readonly<Record<string, string>>;
  readonly toolchain?: 'auto' | 'system' | 'portable';
  readonly optimizeForDebugging?: boolean;
  readonly build?: boolean;
  readonly files?: readonly string[];
  readonly disk?: string;
  readonly snapshot?: boolean;
  readonly cpus?: number;
  readonly seed?: number;
  readonly jitter?: boolean;
  readonly engine?: 'jit' | 'interpreter';
  readonly console?: 'screen' | 'serial';
  readonly commands?: readonly string[];
  readonly prompt?: string;
  readonly sanitize?: boolean;
  readonly ignore?: readonly string[];
  readonly stopOnEntry?: boolean;
  readonly input?: readonly TimedInput[];
  readonly stopAt?: Destination;
  readonly noDebug?: boolean;
}

/** A moment of a run that is being repeated, to be reached at full speed and stopped at. */
export interface Destination {
  /** Steps taken by all CPUs together. */
  readonly position: number;
  /** The process to show. */
  readonly pid?: number;
  /** The thread to show, in place of `pid`. */
  readonly threadId?: number;
  /** How many of its inner frames lie above the one to show. */
  readonly hiddenFrames?: number;
  /** Why the run stops there. */
  readonly text?: string;
  /** Whether to pass all breakpoints, crashes and findings on the way. */
  readonly direct?: boolean;
}

export interface BuildDiagnostic {
  /** Absolute, in the user's tree. Absent when the tool named no file. */
  readonly file?: string;
  readonly line?: number;
  readonly column?: number;
  readonly severity: 'error' | 'warning' | 'note';
  readonly message: string;
}

export interface FindingList {
  /** A crash comes after its causes. */
  readonly findings: readonly Finding[];
  /** What is not looked for, and why. */
  readonly notices: readonly string[];
}

/** The bodies of the custom events, by name. */
export interface CustomEvents {
  /** Text for a terminal. */
  'xv6/console': { readonly data: string };
  /** Follows every build, failed or not, and replaces the tree's earlier diagnostics. */
  'xv6/diagnostics': { readonly tree: string; readonly diagnostics: readonly BuildDiagnostic[] };
  /** Replaces the list, which is empty at each boot. */
  'xv6/findings': FindingList;
  /** Whether `xv6/return` has anywhere to go. */
  'xv6/detour': { readonly canReturn: boolean };
  /** A machine has been made, by `launch` or `restart`. `schedFlag` is the policy in force. */
  'xv6/booted': {
    readonly tree: string;
    readonly schedFlag?: string;
    readonly cpus: number;
    /** Digests of the files that it was built from, by path. */
    readonly inputs?: Readonly<Record<string, string>>;
  };
}

/** The arguments of the custom requests, by name. */
export interface CustomRequests {
  /** What the terminal sent. */
  'xv6/input': { readonly data: string };
  /** The terminal's size. It may come before `launch`, and holds across restarts. */
  'xv6/resize': { readonly columns: number; readonly rows: number };
}

/** `message` of the response to a `launch` or `restart` that the client cancelled. */
export const CANCELLED = 'cancelled';

/** `body.error.id` of a failed response. */
export const ErrorId = { request: 1, buildFailed: 2, internal: 3 } as const;
