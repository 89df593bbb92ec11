export type * from '../common/platform.js';

export type {Inspector, InspectorOptions} from './options.js';
export {startInspector} from './start-inspector.js';
