export { type DirectoryEntry, DiskLimitError, FileSystem } from './file-system';
export { type DiskLayout } from './layout';
