import {setTimeout as pause} from 'node:timers/promises';
import {startInspector} from 'chainbus/inspector';
import {createOrders} from './orders.js';

const {bus, placeNext} = createOrders();
const inspector = await startInspector(bus, {showData: true});
console.log(`Orders are flowing. Open ${inspector.url}\nCtrl+C ends it.`);

let isOpen = true;
process.once('SIGINT', () => {
	isOpen = false;
});

while (isOpen) {
	await placeNext();
	await pause(700);
}

await bus.drain();
await inspector.close();
