import {setTimeout as pause} from 'node:timers/promises';
import {event, storedId} from './work.js';

export const settle = promise =>
	promise.then(
		value => ({value}),
		error => ({error}),
	);

/** One caller. Its `answer` is `{value}` or `{error}` once it has one, and `gaveUp` says that the error is its own abort. */
function call({buses, ledger}, job, side = job.side) {
	const controller = new AbortController();
	const caller = {answer: undefined, gaveUp: false, hasAborted: false, abort};
	function abort() {
		caller.hasAborted = caller.answer === undefined;
		controller.abort(new Error('The caller gave up'));
	}

	ledger.write('submit', {job: job.id});
	settle(buses[side].emitAsync(event, {job, receipts: []}, {id: job.id, signal: controller.signal})).then(answer => {
		Object.assign(caller, {answer, gaveUp: controller.signal.aborted && answer.error === controller.signal.reason});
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

/** What the callers of a job do, by its `manner`. Each adds them to `callers`, and resolves when it has nothing more to do. */
export const manners = {
	async waits(site, job, callers) {
		callers.push(call(site, job));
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
				const id = storedId(job.id);
				site.proxies.callers.dropReply(words => words.some(word => word.includes(id)));
			}

			callers[1].abort();
			await pause(400);
		}

		site.ledger.release(job.id);
	},
};
