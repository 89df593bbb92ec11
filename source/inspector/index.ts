export type * from '../common/platform.js';

export {inspectorHandler} from './inspector-handler.js';
export {toNodeHandler} from './node-handler.js';
export type {Inspector, InspectorHandlerOptions, InspectorOptions} from './options.js';
export {startInspector} from './start-inspector.js';
