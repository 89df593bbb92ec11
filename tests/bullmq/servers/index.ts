export {startCluster} from './cluster.js';
export {startProxy} from './proxy.js';
export {startRedis} from './redis.js';
export {startReplicated, startSentinels} from './replicated.js';
