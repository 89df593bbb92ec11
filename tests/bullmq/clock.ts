import {movableClock} from '../suite/harness/clocks.js';
import {atRest} from '../suite/harness/site-on-store.js';

export {atRest, movableClock};

/** An executor on a site of `local`, and a clock that wakes its workers. Setting no limits does that. */
export function timed(t, site, options?) {
	const producer = site.producer(options);
	return {
		...producer,
		...movableClock(t, () => producer.executor.setLimits({})),
		rest: (event, id) => atRest(producer.executor, event, id),
	};
}
