import {pacing} from './work.js';

const ofType = (entries, wanted, name?) =>
	entries.filter(({type, subscriber}) => type === wanted && subscriber === name);

function* checkJob({job, stored, entries, turn}, records) {
	const batches = ofType(entries, 'collected', 'digest');
	const bursts = ofType(entries, 'collected', 'index');
	const others = [ofType(entries, 'leave'), ofType(entries, 'call')];
	if (stored.status !== 'succeeded') {
		if ([batches, bursts, ...others].flat().length > 0) {
			yield `${job.id} is ${stored.status}, and reached a paced subscriber`;
		}

		return;
	}

	// A batch runs again, as it was, if its worker dies.
	if (new Set(batches.map(({delivery, jobs}) => `${delivery} ${jobs}`)).size !== 1) {
		yield `${job.id} is not in exactly one batch`;
	} else if (batches[0].jobs.length > pacing.batchSize || new Set(batches[0].jobs).size < batches[0].jobs.length) {
		yield `the batch of ${job.id} is ${batches[0].jobs}`;
	}

	const mayHaveLater =
		job.key !== undefined
		&& records.some(
			other =>
				other.job !== job && other.job.key === job.key && other.stored.status === 'succeeded' && !(other.turn < turn),
		);
	if (bursts.length === 0 && !mayHaveLater) {
		yield `${job.id} was the last of its burst, and is lost`;
	}

	if (others.some(({length}) => length === 0)) {
		yield `${job.id} never got its turn at a key or a rate`;
	}
}

/** Only without faults, as the code of a worker that has lost its job runs on beside that of the next. */
function mostAtOnce(records) {
	const entries = records
		.filter(({job}) => job.isCalm)
		.flatMap(({entries}) => entries)
		.sort((a, b) => a.at - b.at);
	let running = 0;
	return Math.max(0, ...entries.map(({type}) => (running += {enter: 1, leave: -1}[type] ?? 0)));
}

/** A worker can be frozen between the moment that it is allowed a start and its line in the ledger. */
function mostInWindow(records, faults) {
	const frozen = new Set(faults.filter(({kind}) => kind === 'freeze').map(({worker}) => worker));
	const calls = records.flatMap(({job, entries}) =>
		ofType(entries, 'call').filter(({by}) => job.isCalm || !frozen.has(by)),
	);
	return Math.max(
		0,
		...calls.map(first => calls.filter(({time}) => time >= first.time && time < first.time + pacing.interval).length),
	);
}

export function findPacingViolations({records, faults}) {
	const [atOnce, inWindow] = [mostAtOnce(records), mostInWindow(records, faults)];
	return [
		...records.flatMap(record => [...checkJob(record, records)]),
		...(atOnce > pacing.perKey ? [`${atOnce} jobs of one key ran at once`] : []),
		...(inWindow > pacing.intervalCap ? [`${inWindow} calls started within one window`] : []),
	];
}

export const countPacing = ({records}) => ({
	'shared a batch': records.filter(({entries}) => ofType(entries, 'collected', 'digest')[0]?.jobs.length > 1).length,
	'had a key beside another': Math.max(mostAtOnce(records) - 1, 0),
});
