import {branch, receive} from 'chainbus';
import {inEveryRefusal, onEveryStore, statusIs} from './harness/index.js';

const nestedWork = new URL('nested-work.ts', import.meta.url);

/** Kills a worker at `line`. The one that takes over would decide otherwise. Gives the outcome and what that one did. */
async function killedAt(start, event, line) {
	const {bus, spawnWorker, worker, logged, clearLog, open, lines} = await start(nestedWork, {isWorking: false});
	const first = await spawnWorker();
	const outcome = bus.emitSettled(event, 0);
	await logged(line);
	await first.kill();
	clearLog();
	open('go');
	await worker({variant: 'later', stalledInterval: 200});
	return {...(await outcome), lines: lines()};
}

onEveryStore('after a crash forEach goes on with its stored items, and repeats no finished one', async (t, start) => {
	const {result, lines} = await killedAt(start, 'each', 'item 3');
	t.deepEqual(result, [1, 2, 3, 4]);
	t.deepEqual(lines, ['item 3', 'item 4']);
});

onEveryStore('after a crash the items of both workers are undone', async (t, start) => {
	const {lines} = await killedAt(start, 'each refused', 'item 3');
	t.deepEqual(lines.slice(2), ['undo item 4', 'undo item 3', 'undo item 2', 'undo item 1']);
});

onEveryStore('after a crash branch keeps its choice', async (t, start) => {
	t.deepEqual((await killedAt(start, 'branch', 'a 3')).lines, ['a 3']);
});

onEveryStore('after a crash repeat goes on in its round, and can undo them all', async (t, start) => {
	const {lines} = await killedAt(start, 'repeat refused', 'round 3');
	t.deepEqual(lines, ['round 3', 'until 3', 'round 4', 'until 4', ...[4, 3, 2, 1].map(n => `undo round ${n}`)]);
});

inEveryRefusal('a forEach goes on afterwards, and repeats no item', async (t, start, refusal) => {
	const {bus, logged, open, lines, refuse} = await start(nestedWork);
	const result = bus.emitAsync('each');
	await logged('item 3');
	const end = await refuse(refusal);
	open('go');
	await new Promise(resolve => setTimeout(resolve, 200));
	await end();
	t.deepEqual(await result, [1, 2, 3, 4]);
	t.deepEqual(lines(), ['items', 'item 1', 'item 2', 'item 3', 'item 4']);
});

/** A job that waits inside a branch, and no worker. */
async function waitingInBranch(start) {
	const site = await start(nestedWork, {isWorking: false});
	const {worker} = await site.worker();
	await site.bus.enqueue('deployed', 1, {id: 'A'});
	await statusIs(site.executor, 'deployed', 'A', 'delayed');
	await worker.close();
	site.clearLog();
	return site;
}

for (const [variant, reason] of [
	['without the branch', /step "pick" had chosen "a", which it no longer has/],
	['another kind', /"pick"/],
	['renamed inside', /step "ask" had finished where the Work now has "other"/],
]) {
	onEveryStore(`check(bus) finds a job whose nested Work is now ${variant}, and it runs nothing`, async (t, start) => {
		const {bus, executor, producer, worker, lines} = await waitingInBranch(start);
		const problems = await executor.check(producer({variant}).bus);
		t.like(problems, {length: 1, 0: {id: 'A'}});
		t.regex(problems[0].reason, reason);

		await worker({variant});
		await bus.send('deployed', 'A', 'verdict', 'yes');
		await t.throwsAsync(executor.result('deployed', 'A'), {message: reason});
		t.deepEqual(lines(), []);
	});
}

onEveryStore('a further branch, even before the chosen one, harms no job', async (t, start) => {
	const {bus, executor, producer, worker} = await waitingInBranch(start);
	t.deepEqual(await executor.check(producer({variant: 'with a further branch'}).bus), []);
	await worker({variant: 'with a further branch'});
	await bus.send('deployed', 'A', 'verdict', 'yes');
	t.deepEqual(await executor.result('deployed', 'A'), {input: 1, message: 'yes'});
});

/** A job that has paid by card and waits. `define` takes the names of the branches as its variant. */
async function paidByCard(start, {isShared = false} = {}) {
	const refunds = [];
	const pay = way => ({name: 'pay', func() {}, undo: () => void refunds.push(way)});
	const shared = pay('either');
	const define = (bus, variant) => {
		const ways = (variant ?? ['invoice', 'card']).map(way => [way, isShared && !variant ? shared : pay(way)]);
		bus.work('e', [branch('way', () => 'card', Object.fromEntries(ways)), receive('go')]);
	};

	const site = await start(define, {isWorking: false});
	const {worker} = await site.worker();
	await site.bus.enqueue('e', 1, {id: 'A'});
	await site.rest('e', 'A');
	await worker.close();
	return {...site, refunds};
}

for (const isShared of [false, true]) {
	const title = `a finished branch has its own undo after a deploy that reorders them${isShared ? ' and parts a shared step' : ''}`;
	onEveryStore(title, async (t, start) => {
		const {bus, executor, worker, refunds} = await paidByCard(start, {isShared});
		await worker({variant: ['card', 'voucher', 'invoice']});
		await bus.cancel('e', 'A');
		await t.throwsAsync(executor.result('e', 'A'), {name: 'AbortError'});
		t.deepEqual(refunds, ['card']);
	});
}

onEveryStore('check(bus) finds a job whose finished branch has an undo and was removed', async (t, start) => {
	const {executor, producer} = await paidByCard(start);
	const [{reason}] = await executor.check(producer({variant: ['invoice', 'voucher']}).bus);
	t.regex(reason, /step "pay" in branch "card" of "way" had finished with an undo/);
});
