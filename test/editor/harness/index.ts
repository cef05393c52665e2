export { Editor, eventually, scratchFolder, useEditor } from './editor';
