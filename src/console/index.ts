export { COLUMNS, rowOf, ROWS, textOf } from './cells';
export type { ConsoleKind, GuestConsole, TerminalSize } from './guest-console';
export * from './keys';
export { LineListeners } from './line-listeners';
export { scanCodesOf } from './scan-codes';
export { ScreenConsole } from './screen-console';
export { hasTextScreen, type ScreenMachine } from './screen-follower';
export { SerialConsole } from './serial-console';
