import {isDeepStrictEqual} from 'node:util';
import {checkDeliveries, checkOrder, countDeliveries} from './delivery-checks.js';
import {effectsInPlace} from './ledger.js';
import {checkBookings, checkTransaction, countTransactions} from './transaction-checks.js';
import {steps} from './work.js';

// A check gets one job's record: its plan, its callers, how the store says it ended, and its entries in the ledger.
// It yields what is wrong, of which the first is reported.

const ofType = (entries, wanted) => entries.filter(({type}) => type === wanted);
const position = ({step}) => steps.indexOf(step);
const distinct = values => [...new Set(values)];

/** The store turned the submission down, which is an honest answer while it is full or read-only. */
const isRefused = ({answer, metRefusal}, {stored}) => metRefusal && answer.error.message !== stored.error?.message;

const isWithdrawn = record =>
	record.callers.every(
		caller => caller.gaveUp || caller.wasCancelled || caller.isRolledBack || isRefused(caller, record),
	);

/**
The one effect that may outlast a failed job. A step that is cut off between its effect and its checkpoint normally runs
again, but not in a job that was aborted meanwhile, and then nobody has an output to undo it with.
*/
function isCutOff(effect, record, {faults}) {
	const {entries, stored} = record;
	const isFurthest = ofType(entries, 'begin').every(begin => position(begin) <= position(effect));
	const diedWithIt =
		faults.some(({kind, worker}) => kind === 'kill' && worker === effect.by)
		&& !ofType(entries, 'end').some(({by, key, isLate}) => by === effect.by && key === effect.key && !isLate);
	return (
		isWithdrawn(record) && stored.error?.name === 'AbortError' && isFurthest && (stored.timesTaken > 1 || diedWithIt)
	);
}

/** Whether a step may have been begun by a worker that had lost the job to the writer of `mark`, and could not know yet. */
function mayBeStale(begin, mark, {entries, stored}, {faults}) {
	const wasFrozen = faults.some(
		({kind, worker, at}) => kind === 'freeze' && worker === begin.by && at > entries[0].at && at < begin.at,
	);
	const hadItBefore = begin.by !== mark.by && entries.some(({by, at}) => by === begin.by && at < mark.at);
	return stored.timesTaken > 1 && (wasFrozen || hadItBefore);
}

const checks = {
	*'ends as planned'(record) {
		const {
			job,
			stored: {status, error},
		} = record;
		const planned =
			job.failsAt === undefined
				? status === 'succeeded'
				: status === 'failed' && error.message === `${job.failsAt} declined ${job.id}`;
		const withdrawn =
			isWithdrawn(record) && (status === 'absent' || (status === 'failed' && error.name === 'AbortError'));
		const mustBeWithdrawn = (job.holdsAt !== undefined && record.callers[0]?.gaveUp) || record.callers[0]?.wasCancelled;
		if (!withdrawn && (!planned || mustBeWithdrawn)) {
			yield `it is ${status}${error ? ` (${error.message})` : ''}`;
		}
	},

	*'all effects or none'(record, run) {
		const {entries, stored} = record;
		const inPlace = effectsInPlace(entries);
		if (stored.status === 'succeeded') {
			if (
				!isDeepStrictEqual(
					inPlace.map(({step}) => step),
					steps,
				)
				|| ofType(entries, 'undo').length > 0
			) {
				yield `it succeeded with only [${inPlace.map(({step}) => step)}] in place`;
			} else if (
				!isDeepStrictEqual(
					stored.value.receipts,
					inPlace.map(({key}) => key),
				)
			) {
				yield 'its result does not name its effects';
			}
		} else if (stored.status !== 'unfinished') {
			yield* inPlace
				.filter(effect => !isCutOff(effect, record, run))
				.map(({step}) => `it is ${stored.status} with ${step} in place`);
		}
	},

	*'callers have the answer'(record) {
		const {job, callers, stored} = record;
		for (const caller of callers.filter(({isRolledBack}) => !isRolledBack)) {
			const {answer, gaveUp, hasAborted} = caller;
			if (answer === undefined) {
				yield 'a caller has no answer';
			} else if (isRefused(caller, record)) {
				// The second caller of a shared job is refused alone.
				if (job.isCalm || (caller === callers[0] && stored.status === 'succeeded')) {
					yield `a caller was refused ${job.isCalm ? 'by a healthy store' : 'a job that succeeded'}: ${answer.error.message}`;
				}
			} else if (
				hasAborted
					? !gaveUp
					: !isDeepStrictEqual([answer.value, String(answer.error)], [stored.value, String(stored.error)])
			) {
				yield `it is ${stored.status}, and a caller got ${answer.error ?? 'a result'}`;
			}
		}
	},

	*'waits are kept'(record, run) {
		const {job, entries, stored} = record;
		const [nap] = ofType(entries, 'sleep');
		const [before] = ofType(entries, 'end');
		const after = ofType(entries, 'begin').find(begin => position(begin) > 0);
		if (after?.time - before?.time < job.sleeps) {
			yield `it went on after ${after.time - before.time} of ${job.sleeps} ms`;
		} else if (
			job.manner === 'sends'
			&& stored.status === 'succeeded'
			&& stored.value.message !== `deposit of ${job.id} and rest of ${job.id}`
		) {
			yield `its messages were ${stored.value.message}`;
		} else if (
			ofType(entries, 'begin').some(
				begin => position(begin) === 0 && begin.at > nap?.at && !mayBeStale(begin, nap, record, run),
			)
		) {
			yield 'a finished step ran again when it woke';
		}
	},

	'a job goes with its transaction': checkTransaction,

	'rows are written once': checkBookings,

	'subscribers get one job': checkDeliveries,

	'keys keep their order': checkOrder,

	*'a step has one key'({entries}) {
		const calls = entries.filter(({key}) => key !== undefined);
		const counts = [({step}) => step, ({key}) => key, ({step, key}) => step + key].map(
			by => distinct(calls.map(call => by(call))).length,
		);
		if (distinct(counts).length > 1) {
			yield `${counts[0]} steps had ${counts[1]} keys`;
		}
	},

	*'steps go forward'(record, run) {
		const {entries} = record;
		for (const begin of ofType(entries, 'begin')) {
			const earlier = entries.filter(({at}) => at < begin.at);
			if (position(begin) > 0 && !ofType(earlier, 'end').some(end => position(end) === position(begin) - 1)) {
				yield `${begin.step} began before the step ahead of it had ended`;
			}

			const mark = earlier.find(
				entry => entry.type === 'undo' || (entry.type === 'begin' && position(entry) > position(begin)),
			);
			if (mark !== undefined && !mayBeStale(begin, mark, record, run)) {
				yield `${begin.step} began after the ${mark.type} of ${mark.step}`;
			}
		}
	},

	*'undos go backward'(record) {
		const undos = ofType(record.entries, 'undo');
		for (const {step, key, receipt, at} of undos) {
			if (receipt !== key || !ofType(record.entries, 'end').some(end => end.key === key && end.at < at)) {
				yield `${step} was undone without its output`;
			}
		}

		// The step that an abort interrupts is undone whenever it ends.
		const furthest = Math.max(...ofType(record.entries, 'begin').map(begin => position(begin)));
		const order = distinct(undos.map(undo => position(undo))).filter(
			index => index !== furthest || !isWithdrawn(record),
		);
		if (
			!isDeepStrictEqual(
				order,
				order.toSorted((a, b) => b - a),
			)
		) {
			yield `it was undone in the order ${order.map(index => steps[index])}`;
		}
	},
};

const tell = ({entries}) =>
	entries
		.filter(({type}) => ['effect', 'undo'].includes(type))
		.map(({type, step, by}) => `${type === 'undo' ? 'undo ' : ''}${step} (${by})`)
		.join(', ');

/** Every broken promise of a run, in words. */
export function findViolations(run) {
	const ofJobs = run.records.flatMap(record =>
		Object.entries(checks).flatMap(([name, check]) =>
			[...check(record, run)]
				.slice(0, 1)
				.map(
					wrong => `${name}: ${record.job.id}, whose caller ${record.job.manner}: ${wrong}. Ledger: ${tell(record)}`,
				),
		),
	);
	const keys = run.records.flatMap(({entries}) => distinct(ofType(entries, 'begin').map(({key}) => key)));
	return [
		...run.problems,
		...ofJobs,
		...run.leftovers.map(what => `nothing is left: ${what}`),
		...(distinct(keys).length === keys.length ? [] : ['two jobs shared a key']),
	];
}

/** How often each thing happened without which a run would prove little. */
export function countCoverage({records, struck}, kinds, abilities) {
	const count = test => records.filter(record => test(record)).length;
	const wasUndone = ({stored, entries}) => stored.status === 'failed' && ofType(entries, 'undo').length > 0;
	return {
		...Object.fromEntries(kinds.map(kind => [kind, struck.filter(other => other === kind).length])),
		succeeded: count(({stored}) => stored.status === 'succeeded'),
		'failed and undone': count(record => wasUndone(record) && !isWithdrawn(record)),
		'aborted and undone': count(record => wasUndone(record) && isWithdrawn(record)),
		'woke by itself': count(({job, stored}) => stored.hasSlept && job.manner === 'waits'),
		'woken by a message': count(
			({job, stored}) => stored.hasSlept && stored.status === 'succeeded' && job.manner === 'sends',
		),
		'cancelled in its sleep': count(
			record => record.stored.hasSlept && wasUndone(record) && record.callers[0].wasCancelled,
		),
		...(kinds.includes('restart') ? {'asleep at a restart': count(({sleptAtRestart}) => sleptAtRestart)} : {}),
		...countDeliveries(records),
		...countTransactions(records, abilities),
		'outlived a caller': count(({stored, callers}) => stored.status === 'succeeded' && callers[1]?.gaveUp),
		...(kinds.includes('kill') || kinds.includes('freeze')
			? {'changed workers': count(({entries}) => distinct(ofType(entries, 'begin').map(({by}) => by)).length > 1)}
			: {}),
	};
}

/** How often the checks let something pass that is short of the ideal. */
export const countAllowances = run => ({
	'refused by the store': run.records.filter(record => record.callers.some(caller => isRefused(caller, record))).length,
	'aborted with a step cut off': run.records.filter(record =>
		effectsInPlace(record.entries).some(effect => isCutOff(effect, record, run)),
	).length,
});
