export { NoRoomError, workersThatFit } from './address-limit';
export { withDiskLocked } from './kept-disk';
export { checkRunOptions, type RunOptions } from './options';
export { powerOn } from './power-on';
export { type LoopOptions, Runtime, type RuntimeCheckpoint, type RuntimeObserver } from './runtime';
export { MILLISECOND, SECOND, TICK } from './time';
export { PASTE_LIMIT } from './typist';
export { tuneOwnProcess } from './tune-v8';
