export { bookkeepingCode } from './bookkeeping-code';
export { type KernelLocks, readLocks } from './kernel-locks';
export * from './lock';
export * from './lock-functions';
export * from './lock-duties';
