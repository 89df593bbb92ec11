export {startPgBouncer} from './pgbouncer.js';
export {startPostgres} from './postgres.js';
export {startProxy} from './proxy.js';
