export { scratchFolder } from '../../support/scratch';
export { Editor, eventually, useEditor } from './editor';
