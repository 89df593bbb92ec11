import {setTimeout as pause} from 'node:timers/promises';
import {event} from './work.js';

export const settle = promise =>
	promise.then(
		value => ({value}),
		error => ({error}),
	);

/** One caller. Its `answer` is `{value}` or `{error}` once it has one, and `gaveUp` says that the error is its own abort. */
function call({store, buses, ledger}, job, side = job.side) {
	const controller = new AbortController();
	const caller = {answer: undefined, gaveUp: false, hasAborted: false, abort};
	function abort() {
		caller.hasAborted = caller.answer === undefined;
		controller.abort(new Error('The caller gave up'));
	}

	ledger.write('submit', {job: job.id});
	settle(buses[side].emitAsync(event, {job, receipts: []}, {id: job.id, signal: controller.signal})).then(answer => {
		const gaveUp = controller.signal.aborted && answer.error === controller.signal.reason;
		Object.assign(caller, {answer, gaveUp, metRefusal: store.isRefusal?.(answer.error)});
	});
	return caller;
}

/** The ledger's entry for the job's held step, or nothing if the caller is answered before it gets there. */
export async function whenHeld({ledger}, job, caller) {
	while (caller.answer === undefined) {
		const hold = ledger.of(job.id).findLast(({type}) => type === 'hold');
		if (hold !== undefined) {
			return hold;
		}

		await pause(10);
	}
}

/** Acts on a job from the other side until that finds it, which it cannot before the job is stored. Gives whether it did. */
async function reach({buses, ledger}, job, caller, action) {
	await pause(job.patience ?? 0);
	while (caller.answer === undefined) {
		if ((!job.isSleeper || ledger.isReleased(job.id)) && (await settle(action(buses[1 - job.side]))).value) {
			return true;
		}

		await pause(20);
	}

	return false;
}

/**
A caller who enqueues in a transaction that also writes an order. A fault may break that transaction at any point, even
during its commit, so only the order tells whether it has committed. If it has, the caller waits for the job's result.
*/
function callInTransaction({store, buses, executors, ledger}, job, ending) {
	const caller = {answer: undefined, isRolledBack: false};
	async function follow() {
		const {error} = await settle(
			store.withOrder(job.id, ending, async transaction => {
				await buses[job.side].enqueue(event, {job, receipts: []}, {id: job.id, transaction});
				await pause(job.patience);
			}),
		);
		Object.assign(caller, {transactionError: error, isRolledBack: !(await store.hasOrder(job.id))});
		if (caller.isRolledBack) {
			throw error ?? new Error('The caller rolled back');
		}

		const executor = executors[1 - job.side];
		while ((await executor.job(event, job.id)) === undefined) {
			await pause(20);
		}

		return executor.result(event, job.id);
	}

	ledger.write('submit', {job: job.id});
	settle(follow()).then(answer => {
		caller.answer = answer;
	});
	return caller;
}

/** What the callers of a job do, by its `manner`. Each adds them to `callers`, and resolves when it has nothing more to do. */
export const manners = {
	async waits(site, job, callers) {
		callers.push(call(site, job));
	},

	async commits(site, job, callers) {
		callers.push(callInTransaction(site, job, 'commit'));
	},

	async 'rolls back'(site, job, callers) {
		callers.push(callInTransaction(site, job, 'rollback'));
	},

	/** At any moment, so the job may be anywhere from unsent to complete. */
	async aborts(site, job, callers) {
		callers.push(call(site, job));
		await pause(job.patience);
		callers[0].abort();
	},

	/** Nothing but the abort ends the held step, so the abort has to get through. */
	async 'aborts a held step'(site, job, callers) {
		callers.push(call(site, job));
		if (await whenHeld(site, job, callers[0])) {
			callers[0].abort();
		} else {
			site.ledger.release(job.id);
		}
	},

	/** Before, while or after the job goes to sleep for them. None is sent again once it is taken, so a lost one hangs the job, and a doubled one shows in its result. */
	async sends(site, job, callers) {
		callers.push(call(site, job));
		for (const part of ['deposit', 'rest']) {
			await reach(site, job, callers[0], bus => bus.send(event, job.id, 'payment', `${part} of ${job.id}`));
		}
	},

	/** Nothing but the cancel ends the job's sleep. */
	async cancels(site, job, callers) {
		callers.push(call(site, job));
		callers[0].wasCancelled = await reach(site, job, callers[0], bus => bus.cancel(event, job.id));
	},

	/** A second caller joins the running job and gives up, which must mean nothing to the first. */
	async shares(site, job, callers) {
		callers.push(call(site, job));
		if (await whenHeld(site, job, callers[0])) {
			callers.push(call(site, job, 1 - job.side));
			await pause(job.patience);
			if (job.losesReply) {
				site.store.dropReplyAbout(job.id);
			}

			callers[1].abort();
			await pause(400);
		}

		site.ledger.release(job.id);
	},
};
