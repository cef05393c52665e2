export { ChannelHint } from './channel-hints';
export * from './kernel-threads';
export * from './sleepers';
