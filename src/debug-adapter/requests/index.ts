import type { RequestFamily, Session } from '../session';
import { breakpointRequests } from './breakpoints';
import { consoleRequests } from './console';
import { crashRequests } from './crashes';
import { dataBreakpointRequests } from './data-breakpoints';
import { disassemblyRequests } from './disassembly';
import { executionRequests } from './execution';
import { expressionRequests } from './expressions';
import { lifecycleRequests } from './lifecycle';
import { memoryRequests } from './memory';
import { scheduleRequests } from './schedule';
import { threadRequests } from './threads';
import { variableRequests } from './variables';

/** Each is called once for a session, and keeps its own state in its closure. */
export const FAMILIES: readonly ((session: Session) => RequestFamily)[] = [
  lifecycleRequests,
  consoleRequests,
  breakpointRequests,
  dataBreakpointRequests,
  crashRequests,
  executionRequests,
  threadRequests,
  variableRequests,
  expressionRequests,
  memoryRequests,
  disassemblyRequests,
  scheduleRequests,
];
