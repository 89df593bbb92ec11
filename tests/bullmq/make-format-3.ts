// Stores what format-3.test.ts opens: node --import=tsx tests/bullmq/make-format-3.ts
// Once format 3 is released, its fixture must not be made again.

import {writeFileSync} from 'node:fs';
import Decimal from 'decimal.js';
import {rejection, until} from '../helpers/index.js';
import {timed} from './clock.js';
import {classes, defineStored, hour, madeAt} from './format-3.js';
import {local} from './local.js';
import {dump} from './redis-dump.js';

const cleanups = [];
const scope = {teardown: cleanup => cleanups.unshift(cleanup)};
try {
	const lines = [];
	const site = await local(
		scope,
		defineStored(line => void lines.push(line)),
	);
	const {bus, setTo, rest} = timed(scope, site, {classes});
	await setTo(Date.parse(madeAt) - hour);
	const {worker} = await site.worker({classes});
	await bus.enqueue('track', 0, {id: 'parcel'});
	await rest('track', 'parcel');
	await setTo(Date.parse(madeAt) + 60_000);
	await until(() => lines.includes('poll 1'));

	for (const id of ['kept', 'cancelled']) {
		await bus.enqueue('order', [new Decimal('1.5'), new Decimal('2.5')], {id});
		await bus.send('order', id, 'confirm');
	}

	await rejection(bus.emitAsync('fetch', new URL('https://example.com/a'), {id: 'page'}));
	await until(() => lines.filter(line => line === 'price 2.5').length === 2);
	await Promise.all([
		rest('track', 'parcel'),
		rest('order', 'kept'),
		rest('order', 'cancelled'),
		rest('fetch', 'alert/page'),
	]);
	await worker.close();
	const file = new URL('fixtures/format-3.json', import.meta.url);
	writeFileSync(file, `${JSON.stringify(await dump(site.client()), undefined, '\t')}\n`);
} finally {
	for (const cleanup of cleanups) {
		await cleanup();
	}
}
