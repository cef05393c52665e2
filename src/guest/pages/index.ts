export { PageAllocator } from './allocator';
export { hasDamagedPages } from './damage';
export { FreeLists } from './free-lists';

export { MAX_NODE_BYTES } from './list-heads';
export * from './page-numbers';
export {
  type DoubtfulReference,
  findUnreferencedPages,
  outermostPages,
  type UnreferencedPages,
} from './references';
export { forEachUserPage, type UserTable, userTables } from './user-tables';
