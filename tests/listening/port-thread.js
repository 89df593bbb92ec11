// The bus of a worker thread, which answers each `job:ask`.
import {parentPort} from 'node:worker_threads';

const {tsImport} = await import('tsx/esm/api');
const {ChainEventEmitter, channel} = await tsImport('chainbus', import.meta.url);

const bus = new ChainEventEmitter();
const parent = channel(parentPort);
bus.pipe(parent, 'job:*');
bus.from(parent, 'job:*');
bus.listen('job:ask', ({numbers}) => void bus.emit('job:answer', new Set(numbers.map(number => number * 2n))));
bus.listen('job:stop', () => bus.destroy());
parentPort.postMessage('not ours');
