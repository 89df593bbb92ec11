// One tab, with a Web Worker of its own. `scripts/check-browser.js` opens two, and drives them through `app`.
import {ChainEventEmitter, channel} from 'chainbus';

const logged = [];
const logger = {error: message => logged.push(message)};
const bus = new ChainEventEmitter({logger});
const heard = [];
bus.listen('*', (data, event) => void heard.push(`${event} ${data instanceof Map ? [...data] : data}`));

const tabs = channel(new BroadcastChannel('app'));
bus.pipe(tabs, ['cart:*', 'price:total']);
bus.from(tabs, ['cart:*', 'price:total']);

const worker = channel(new globalThis.Worker('/tab-worker.js', {type: 'module'}));
bus.pipe(worker, 'price:ask');
bus.from(worker, 'price:*');

globalThis.app = {bus, heard, logged};
