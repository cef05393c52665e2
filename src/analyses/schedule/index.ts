export { describeChannel } from './channels';
export * from './model';
export { ScheduleTrace } from './trace';
