import {receive} from 'chainbus';
import {onEveryStore, statusIs} from '../suite/harness/index.js';
import {chainbus, placeOf} from './harness.js';

const commandOn =
	({address}) =>
	(...words) =>
		chainbus([...words, ...placeOf(address), '--queue', 'test']);

for (const options of [undefined, {id: 'chosen'}]) {
	onEveryStore(
		`retry --all charges once for a parent and its child ${options ? 'with' : 'without'} an id`,
		async (t, start) => {
			const charges = [];
			let isDown = true;
			const site = await start(bus => {
				bus.work('order', {name: 'ask', func: (input, {emitAsync}) => emitAsync('charge', input, options)});
				bus.work('charge', {
					name: 'charge',
					func: () => (isDown ? Promise.reject(new Error('down')) : charges.push(1)),
				});
			});
			await site.bus.emitSettled('order', 1, {id: 'A'});
			isDown = false;
			const {stdout} = await commandOn(site)('retry', '--all');
			await site.idle();
			t.deepEqual([charges, (await site.executor.job('order', 'A')).status], [[1], 'completed']);
			t.is(stdout.includes('Left 1 child job'), options === undefined);
		},
	);
}

onEveryStore(
	'a list of jobs tells of a failed undo, also after a cancel, and no longer once it has succeeded',
	async (t, start) => {
		let isDown = true;
		const site = await start(bus =>
			bus.work('e', [
				{name: 'hold', func() {}, undo: () => isDown && Promise.reject(new Error('stuck'))},
				receive('go'),
			]),
		);
		const {bus, executor, rest} = site;
		async function cancel() {
			await rest('e', 'A');
			await bus.cancel('e', 'A');
			await statusIs(executor, 'e', 'A', 'failed');
		}

		await bus.enqueue('e', 1, {id: 'A'});
		await cancel();
		t.regex((await commandOn(site)('jobs')).stdout, /^cancelled\te\tA\t.*\tAn undo failed\.$/m);
		isDown = false;
		await executor.retry('e', 'A');
		await cancel();
		t.like(await executor.jobs(), {jobs: [{cancelled: true, undoFailed: undefined}]});
	},
);

onEveryStore('a thrown object is printed only with --show-data, and a mistyped event gets a hint', async (t, start) => {
	const site = await start(bus => bus.work('pay', {name: 'pay', func: () => Promise.reject({card: 'SECRET'})}));
	const command = commandOn(site);
	await site.bus.emitSettled('pay', 1, {id: 'A'});
	t.notRegex((await command('job', 'pay', 'A', '--json')).stdout + (await command('jobs', '--json')).stdout, /SECRET/);
	t.regex((await command('job', 'pay', 'A', '--json', '--show-data')).stdout, /SECRET/);
	t.regex((await command('retry', '--all', '--event', 'paid')).stderr, /These events have failed jobs: pay/);
	t.like(await command('retry', '--all', '--event', 'a', '--event', 'pay'), {code: 2});
	t.regex((await command('jobs', '--status', 'cancelled')).stderr, /a cancelled job is failed/);
});
