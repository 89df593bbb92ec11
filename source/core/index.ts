export type * from '../common/platform.js';

export {CoreEmitter} from './core-emitter.js';
export {ANY_EVENT} from './names.js';
export type {CoreGroup} from './core-group.js';
export type {EventName, UntypedEvents} from './types/events.js';
export type {AfterHook, ErrorHandler, Handler, Listener, Next} from './types/handlers.js';
export type {Outcome, Run} from './types/run.js';
export type {CoreOptions, EmitOptions, GroupOptions, HandlerOptions, HookOptions} from './types/options.js';

export type {RunInfo} from '../common/lineage.js';
export type {Logger} from '../common/logger.js';
export {type Origin, originOf} from '../common/origin.js';
export type {Subscription} from '../disposables/subscription.js';
export {NextCalledTwiceError} from '../errors/next-called-twice-error.js';
export {TimeoutError} from '../errors/timeout-error.js';
