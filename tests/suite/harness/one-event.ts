import {statusIs} from './site-on-store.js';

/** A site with one slot, whose event `e` has `makeWork(…)`. `step(name, fields)` notes that it ran, and `undone(name)` its undo too. */
export async function siteWith(start, makeWork, options?) {
	const effects = [];
	const step = (name, fields) => ({name, func: () => void effects.push(name), ...fields});
	const undone = (name, fields) => step(name, {undo: () => void effects.push(`undo ${name}`), ...fields});
	const site = await start(
		(bus, variant) => {
			bus.work('e', makeWork({step, undone, effects, variant}));
			bus.work('echo', {name: 'echo', func: input => input});
		},
		{concurrency: 1, ...options},
	);
	return {...site, effects};
}

/** The same on a store, where the test has the `first` worker in hand. `asleep()` gives what the job `A` then waits for. */
export async function storeWith(start, makeWork, options?) {
	const site = await siteWith(start, makeWork, {isWorking: false, ...options});
	async function asleep() {
		await statusIs(site.executor, 'e', 'A', 'delayed');
		return (await site.executor.job('e', 'A')).waitsFor;
	}

	return {...site, asleep, first: await site.worker()};
}

export const failing = name => ({
	name,
	func() {
		throw new RangeError(name);
	},
});
