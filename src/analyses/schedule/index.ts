export * from './model';
export { ScheduleTrace } from './trace';
