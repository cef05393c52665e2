/** What passes between a page and the code that shows it. */

import type { Schedule } from '../../analyses/schedule/model';

export interface PageData {
  readonly timelines: readonly { readonly name: string; readonly schedule: Schedule }[];
  /** It has one timeline, which follows a debug session. */
  readonly live?: boolean;
}

export type ToPage =
  | { readonly type: 'notice'; readonly text: string }
  /** Meant for the page, but typed while the editor had taken the keyboard from it. */
  | { readonly type: 'keys'; readonly keys: readonly string[] }
  | {
      readonly type: 'schedule';
      /** Unless `reset`, only the changes since the last message. */
      readonly schedule: Schedule;
      readonly reset: boolean;
      /** Where the machine is, which is before the end once the debugger has gone back. */
      readonly now: number;
    };

export interface TimelinePoint {
  readonly at: number;
  readonly pid?: number;
}

export type FromPage =
  | { readonly type: 'ready' }
  | { readonly type: 'keyboard'; readonly isHere: boolean }
  | { readonly type: 'export'; readonly format: 'html' | 'json' }
  | ({ readonly type: 'travel' } & TimelinePoint);
