import ava from 'ava';
import {canTest} from '../../helpers/stores.js';
import {siteInProcess} from './site-in-process.js';
import {siteOnStore} from './site-on-store.js';
import {stores} from './stores.js';

export {day, until} from '../../helpers/index.js';
export {shop} from './shop.js';
export {statusIs} from './site-on-store.js';

/** What to `start` for workers in processes of their own. */
export const processWork = new URL('process-work.ts', import.meta.url);

/** The options of a site whose test starts the workers. Each has one slot, unless the test says otherwise. */
export const withoutWorkers = {isWorking: false, concurrency: 1};

/*
A test calls `start(define, options)` for a site: an application on one kind of executor, which ends with the test.
`define(bus, variant)` gives each of its buses the Work.

| Option | Meaning |
|---|---|
| `isWorking: false` | nothing runs until `startWorking()` |
| `hasClock: true` | the site has `pass(ms)` and `setTo(time)`: see clocks.ts |
| any other, such as `concurrency` | goes to whatever runs the steps |

| Every site has | Which is |
|---|---|
| `bus`, `executor` | what a test submits to |
| `errors`, `warnings` | what all its parts have logged |
| `isDurable` | whether it is on a store |
| `accepted(event, id)` | a wait until the executor has that submission |
| `rest(event, id)` | a wait until that submission has ended, or is delayed or asleep with nothing due |
| `idle()` | a wait until all submissions have ended |
| `keysFreed()` | a wait until the store keeps nothing for any key |

For what a site on a store has besides, see site-on-store.ts.
*/

const usable = new Set(stores.filter(store => canTest(store.id)));

const servers = new Map();
ava.after.always(() => Promise.all([...servers.values()].map(server => server.dispose())));

/** Builds a site that is closed when the test ends, unless the test has called its `close()` before. */
async function startSite(t, build) {
	const cleanups = [];
	async function close() {
		while (cleanups.length > 0) {
			await cleanups.pop()();
		}
	}

	t.teardown(close);
	return {...(await build({teardown: cleanup => cleanups.push(cleanup)})), close};
}

const starterInProcess = t => (define, options) => startSite(t, scope => siteInProcess(scope, define, options));

const starterOn = (store, t) => async (define, options) => {
	if (!servers.has(store)) {
		servers.set(store, await store.start());
	}

	return startSite(t, scope => siteOnStore(store, servers.get(store), scope, define, options));
};

const testOn = store => (usable.has(store) ? ava.serial : ava.serial.skip);

const onStoresWhere = isChosen => (title, play) => {
	for (const store of stores.filter(isChosen)) {
		testOn(store)(`on ${store.name}: ${title}`, t => play(t, starterOn(store, t), starterInProcess(t)));
	}
};

/** A rule that holds on every store. A test that compares the two gets `startInProcess` too. */
export const onEveryStore = onStoresWhere(() => true);

/** A rule about connections, for the stores whose sites have a `proxy()`. */
export const onEveryServer = onStoresWhere(({troubles}) => troubles.proxy);

/** For the tests outside the suite that look at tables, or at what passes between a store and its database. */
export const onSqlStores = onStoresWhere(({id}) => id !== 'redis');
export const onPostgres = onStoresWhere(({id}) => id === 'postgres');

/** A rule that holds however a store refuses writes. The test gets the refusal to give to the site's `refuse`. */
export function inEveryRefusal(title, play) {
	for (const store of stores) {
		for (const [state, refusal] of Object.entries(store.troubles.refusals)) {
			testOn(store)(`on ${store.name} that is ${state}: ${title}`, t => play(t, starterOn(store, t), refusal));
		}
	}
}

/** One side of a difference that docs/reference/executors.md lists, or a rule about an option that only `Executor` has. */
export function inProcess(title, play) {
	ava.serial(`in process: ${title}`, t => play(t, starterInProcess(t)));
}

/** A rule that holds in process and on every store. */
export function onEveryExecutor(title, play) {
	inProcess(title, play);
	onEveryStore(title, (t, start) => play(t, start));
}
