import {ChainEventEmitter} from 'chainbus';
import {onSqlStores, until} from '../suite/harness/index.js';

async function member(site) {
	const own = {bus: new ChainEventEmitter(), heard: [], gaps: 0};
	const live = await site.producer().executor.channel('live', {onGap: () => own.gaps++});
	own.bus.pipe(live);
	own.bus.from(live, '*');
	own.bus.listen('e', data => void own.heard.push(data));
	return own;
}

onSqlStores('a listener whose packets were deleted before it read them is told of the gap', async (t, start) => {
	const site = await start(() => {}, {isWorking: false});
	const [a, b] = [await member(site), await member(site)];
	a.bus.emit('e', 1);
	await until(() => b.heard.length === 1);
	await site.query('update %channels set number = number + 1');
	a.bus.emit('e', 2);
	await until(() => b.heard.length === 2);
	t.is(b.gaps, 1);
});

onSqlStores('a channel that was idle has no rows, and goes on without a gap', async (t, start) => {
	const site = await start(() => {}, {isWorking: false});
	const [a, b] = [await member(site), await member(site)];
	a.bus.emit('e', 1);
	await until(() => b.heard.length === 1);
	await site.query('update %channels set expires_at = 0');
	await site.query('update %packets set expires_at = 0');
	await site.startWorking();
	await until(async () => (await site.query('select 1 from %channels union all select 1 from %packets')).length === 0);
	a.bus.emit('e', 2);
	await until(() => b.heard.length === 2);
	t.is(b.gaps, 0);
});

onSqlStores('with no worker, a sender keeps its channel from growing', async (t, start) => {
	const site = await start(() => {}, {isWorking: false});
	const [a, b] = [await member(site), await member(site)];
	for (let count = 1; count <= 12; count++) {
		a.bus.emit('e', Buffer.alloc(5_000_000));
		await until(() => b.heard.length === count);
	}

	t.true((await site.query('select number from %packets')).length <= 8);
});
