export { CodeRole, CodeRoles } from './code-roles';
export { CurrentTasks } from './current-tasks';
export { type DataShape, shapeOfData } from './data-shape';
export { IntendedAccesses, isDebuggingDump, type Party } from './intended-accesses';
