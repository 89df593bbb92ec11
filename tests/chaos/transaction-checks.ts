import {bookStep, steps, tallySubscriber} from './work.js';

/** That a committed caller has its job is for the other checks, to which it is a caller like any other. */
export function* checkTransaction({job, callers: [caller], stored, entries}) {
	if (caller?.isRolledBack && (stored.status !== 'absent' || entries.some(({type}) => type !== 'submit'))) {
		yield `its caller rolled back, and it is ${stored.status}`;
	} else if (caller?.isRolledBack && job.manner === 'commits' && caller.transactionError === undefined) {
		yield 'its caller was told of a commit that did not happen';
	} else if (job.isCalm && caller?.transactionError !== undefined) {
		yield `its transaction failed on a healthy store: ${caller.transactionError.message}`;
	}
}

export function* checkBookings({job, callers, stored, entries, bookings}) {
	if (bookings === undefined) {
		return;
	}

	const [booked, tallied] = [bookStep, tallySubscriber].map(name => bookings.filter(({writer}) => writer === name));
	const hasSucceeded = stored.status === 'succeeded';
	const wentOn = entries.some(({type, step}) => type === 'begin' && step === steps.at(-1));
	const wasAbortedFirst = job.holdsAt === bookStep && callers[0]?.gaveUp;
	if (booked.length < (wentOn ? 1 : 0) || booked.length > (wasAbortedFirst ? 0 : 1)) {
		yield `${bookStep} has ${booked.length} rows`;
	} else if (hasSucceeded && booked[0]?.mark !== stored.value.booking) {
		yield `the output of ${bookStep} is not that of the attempt that committed`;
	} else if (tallied.length !== (hasSucceeded ? 1 : 0)) {
		yield `it is ${stored.status}, and ${tallySubscriber} has ${tallied.length} rows`;
	}
}

export function countTransactions(records, {hasTransactions, hasBookStep}) {
	const count = test => records.filter(record => test(record)).length;
	return {
		...(hasTransactions && {
			committed: count(({job, stored}) => job.manner === 'commits' && stored.status === 'succeeded'),
			'rolled back': count(({callers}) => callers[0]?.isRolledBack),
		}),
		...(hasBookStep && {
			booked: count(({bookings}) => bookings.length > 0),
			'booking rolled back': count(
				({entries, bookings}) =>
					entries.filter(({type}) => type === 'book').length
					> bookings.filter(({writer}) => writer === bookStep).length,
			),
		}),
	};
}
