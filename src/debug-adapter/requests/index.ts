import type { RequestFamily, Session } from '../session';
import { breakpointRequests } from './breakpoints';
import { consoleRequests } from './console';
import { dataBreakpointRequests } from './data-breakpoints';
import { disassemblyRequests } from './disassembly';
import { exceptionRequests } from './exceptions';
import { executionRequests } from './execution';
import { expressionRequests } from './expressions';
import { findingRequests } from './findings';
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
  exceptionRequests,
  executionRequests,
  threadRequests,
  variableRequests,
  expressionRequests,
  memoryRequests,
  disassemblyRequests,
  scheduleRequests,
  findingRequests,
];
