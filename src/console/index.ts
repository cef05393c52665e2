export { COLUMNS, rowOf, ROWS, textOf } from './cells';
export type { ConsoleKind, GuestConsole, TerminalSize } from './guest-console';
export * from './keys';
export { scanCodesOf } from './scan-codes';
export { ScreenConsole } from './screen-console';
export { SerialConsole } from './serial-console';
