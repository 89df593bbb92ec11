import assert from 'node:assert/strict';

/** The rules of a run in plain words. It is told what handlers do, and says what must start next and how the run must end. */
class ModelRun {
	expected = [];
	open = new Set();
	status;
	reported;
	isOver = false;
	isHardStop = false;
	failedAt = -1;

	constructor(chain, errorHandlers, afterHooks) {
		Object.assign(this, {chain, errorHandlers, afterHooks});
		this.goOnAfter(undefined);
	}

	goOnAfter(entry) {
		const following = this.chain.slice(this.chain.indexOf(entry) + 1).find(({removed}) => !removed);
		if (this.status === undefined && following) {
			this.expected.push(following);
		}
	}

	started(entry) {
		assert.equal(entry.name, this.expected.shift()?.name, 'the order of starts');
		entry.removed ||= entry.once;
		if (entry.kind !== 'error') {
			this.open.add(entry);
		}
	}

	calledNext(entry) {
		if (!this.open.has(entry) && this.status === 'stopped' && !this.isHardStop) {
			this.status = undefined;
			this.isOver = false;
		}

		this.goOnAfter(entry);
	}

	failed(entry, hasCalledNext) {
		if (this.isOver) {
			return;
		}

		for (const handler of this.errorHandlers.filter(({removed}) => !removed)) {
			this.expected.push(handler);
			if (handler.style === 'recovers') {
				return hasCalledNext || this.goOnAfter(entry);
			}
		}

		this.status = 'failed';
		this.failedAt = Math.max(this.failedAt, this.chain.indexOf(entry));
	}

	stopped(isHard) {
		this.status ??= 'stopped';
		this.isHardStop ||= isHard;
	}

	resumed(entry, hasRejected) {
		const position = this.chain.indexOf(entry);
		assert.ok(
			this.status === 'aborted' || [...this.open].every(other => this.chain.indexOf(other) <= position),
			'await next() waits for all of downstream',
		);
		assert.ok(
			hasRejected ? ['failed', 'aborted'].includes(this.status) : this.failedAt <= position,
			'await next() rejects when the run has failed',
		);
	}

	aborted() {
		if (this.reported === undefined) {
			this.status = 'aborted';
			this.isOver = true;
		}
	}

	/** Called when nothing more can happen by itself. */
	atRest() {
		assert.deepEqual(
			this.expected.map(({name}) => name),
			[],
			'all that should have started has',
		);
		this.isOver ||= this.open.size === 0;
		if (this.isOver && this.reported === undefined) {
			const after = this.afterHooks.filter(({removed}) => !removed);
			this.reported = {status: this.status ?? 'completed', after: after.map(({name}) => name)};
		}
	}
}

export class Model {
	entries = [];
	disabled = new Set();

	/** Gives `undefined` for an emit that is skipped. */
	emit(event) {
		const selectors = ['*', ...(event.startsWith('n:') ? ['n:*'] : []), event];
		const active = this.entries.filter(
			entry =>
				!entry.removed
				&& selectors.includes(entry.event)
				&& !this.disabled.has(`.${entry.group}`)
				&& !(entry.kind === 'handler' && this.disabled.has(entry.event)),
		);
		const merged = kind => active.filter(entry => entry.kind === kind).sort((a, b) => b.priority - a.priority);
		const bySelector = (kind, order) =>
			order.flatMap(selector => merged(kind).filter(entry => entry.event === selector));
		const receivers = [...bySelector('handler', selectors), ...merged('work')];

		return this.disabled.has(event) || receivers.every(entry => entry.event === '*')
			? undefined
			: new ModelRun([...merged('before'), ...receivers], bySelector('error', selectors.toReversed()), merged('after'));
	}
}
