export type * from '../common/platform.js';

export {Chain, type ChainController, type ChainEvent, type ChainTask} from './chain.js';
export {deepCopy} from './deep-copy.js';
export {asInstanceOf, asTypeOf, filter, ifRight, map, type Step, stop, tap, which} from './steps.js';
export {type BaseExecutor, createStream, pipeline, type Stream, type StreamOptions} from './stream.js';
export {syncChain, type SyncChain} from './sync-chain.js';
