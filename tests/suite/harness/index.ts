import ava from 'ava';
import {siteInProcess, siteOnStore} from './sites.js';
import {stores} from './stores.js';

export {until} from '../../bullmq/harness.js';

for (const {missing, isRequired} of stores) {
	if (missing !== undefined && isRequired) {
		throw new Error(missing);
	}
}

/** A rule that holds on every store. `play(t, start)` calls `start(define, options)` for a site: see `sites.ts`. */
export function onEveryStore(title, play) {
	for (const store of stores) {
		const test = store.missing === undefined ? ava.serial : ava.serial.skip;
		test(`on ${store.name}: ${title}`, t => play(t, (define, options) => siteOnStore(store, t, define, options)));
	}
}

/** A rule that holds in process too. */
export function onEveryExecutor(title, play) {
	ava.serial(`in process: ${title}`, t => play(t, (define, options) => siteInProcess(t, define, options)));
	onEveryStore(title, play);
}
