import {createBus} from './bus.js';
import {untilStopped} from './signals.js';
import {openStore} from './store.js';

const {database, executor, startWorker} = await openStore();
const bus = createBus(database, {executor});
bus.pipe(await executor.channel('live', {onGap() {}}), 'live:*');

// Every worker sets the same schedule, and each tick still runs once.
await executor.schedule('report:nightly', {id: 'nightly', cron: process.env.REPORT_CRON ?? '0 3 * * *'});
const worker = await startWorker(bus);
console.log(`worker: process ${process.pid}`);

await untilStopped();
await worker.close({timeout: 20_000});
await executor.close();
await database.close();
