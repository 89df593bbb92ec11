import {steps, subscribers} from './work.js';

const heardBy = ({entries}, name) => entries.filter(({type, subscriber}) => type === 'heard' && subscriber === name);

/** A subscriber runs again only if its job was taken again, so more runs than that are a second job. */
export function* checkDeliveries(record) {
	const {stored, deliveries} = record;
	for (const name of Object.keys(subscribers)) {
		const [runs, job] = [heardBy(record, name), deliveries[name]];
		if (stored.status !== 'succeeded') {
			if (job !== undefined || runs.length > 0) {
				yield `it is ${stored.status}, and reached ${name}`;
			}
		} else if (runs.length === 0 || !job?.hasSucceeded) {
			yield `it did not reach ${name}`;
		} else if (runs.length > job.timesTaken || new Set(runs.map(({delivery}) => delivery)).size > 1) {
			yield `it reached ${name} as more than one job`;
		} else if (runs.some(({receipts}) => String(receipts) !== String(stored.value.receipts))) {
			yield `${name} got another result`;
		}
	}
}

/** The first of each effect and undo, as a repeat changes nothing. The step that an abort interrupts may outlast its job. */
function effectsOf({entries, stored}) {
	const furthest = steps.findLast(step => entries.some(entry => entry.step === step));
	const effects = entries.filter(
		({type, step}) => ['effect', 'undo'].includes(type) && (stored.error?.name !== 'AbortError' || step !== furthest),
	);
	return effects.filter(
		effect => effect === effects.find(({type, step}) => type === effect.type && step === effect.step),
	);
}

/** Jobs of one key, and their keyed subscribers, go in the order in which the store accepted them. */
export function* checkOrder(record, {records}) {
	const first = record.entries.find(({type}) => type === 'begin');
	for (const earlier of records.filter(({job, turn}) => job.key === record.job.key && turn < record.turn)) {
		if (effectsOf(earlier).some(({at}) => at > first?.at)) {
			yield `it began before ${earlier.job.id} was over`;
		}

		for (const name of Object.keys(subscribers).filter(name => subscribers[name].isKeyed)) {
			if (heardBy(record, name)[0]?.at < heardBy(earlier, name)[0]?.at) {
				yield `it reached ${name} before ${earlier.job.id}`;
			}
		}
	}
}

export const countDeliveries = records => ({
	'reached every subscriber': records.filter(record =>
		Object.keys(subscribers).every(name => heardBy(record, name).length > 0),
	).length,
	'waited for a key': records.filter(({waitedForKey}) => waitedForKey).length,
});
