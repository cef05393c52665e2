export { ChannelHint } from './channel-hints';
export * from './kernel-threads';
export * from './sleepers';
export { otherEndOf } from './pipe-ends';
export * from './wait-functions';
