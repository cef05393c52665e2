export { countHelpers, describeAccessor, describeCaller, stackAtAccess } from './accessor';
export type { AddressSpace, PhysicalRange } from './address-space';
export { channelName, describeChannel } from './channels';
export { isStuck } from './cpu-activity';
export { type Crash, type CrashKind, explainStop, panicMessageIn, watchCrashes } from './crashes';
export { processAddress } from './current-process';
export { type DataPath, pathsFrom, pathsTo } from './data-paths';
export { findRefusals, readSystemCallTable, type SystemCallTable } from './dispatcher';
export { FrameScope, namesAt, parseAt } from './frame-scope';
export { Guest, KERNEL_STACK_BYTES } from './guest';
export { KernelStacks } from './kernel-stacks';
export type { Process, ProcessTable } from './process-table';
export { hasSpareCpu, ReaderWatch } from './reader-watch';
export { describeCpus, describePlace, formatCrash, formatFrames, formatStack } from './report';
export { specialNames } from './special-names';
export * from './stack';
export {
  handlerNameOf,
  isSystemCallHandler,
  isSystemCallStub,
  macroNameOf,
  nameOfSystemCall,
  systemCallHandlers,
} from './system-calls';
export { readSymbols } from './system-symbols';
export * from './threads';
export { MILLISECOND, SECOND, TICK } from './time';
export * from './console-input';
export * from './scheduling';
export * from './locks';
export * from './pages';
export * from './waits';
export * from './sharing';
export { UnknownLayout } from './struct-members';
