import assert from 'node:assert/strict';

const isRelated = (one, other) =>
	one.id === other.id || one.ancestors.includes(other.id) || other.ancestors.includes(one.id);

/** What a program did, and the invariants that are checked against that. It knows nothing of how a bus decides. */
export class Ledger {
	/** All that user code could see, in order. */
	trace = [];
	/** How and when each promise settled. Which of two settles first within a tick is no part of a result. */
	answers = [];
	#violations = [];
	#pending = new Set();
	#unaccounted = new Set();
	#holders = new Set();
	#overlaps = [];
	#firstGraceAt = Infinity;
	#errorCount = 0;

	get lines() {
		return [...this.trace, ...this.answers.toSorted()];
	}

	note(line) {
		this.trace.push(`${Date.now()} ms: ${line}`);
	}

	/** An assertion inside a handler would be taken for that handler's failure, so it is kept for later. */
	expect(isTrue, message) {
		if (!isTrue) {
			this.#violations.push(`${Date.now()} ms: ${message}`);
		}
	}

	/** Something that has to end. Returns the function to call when it has. */
	begin(what) {
		const entry = {what};
		this.#pending.add(entry);
		return () => this.#pending.delete(entry);
	}

	/** Follows a promise that the program was handed. */
	follow(what, promise) {
		const end = this.begin(what);
		promise.then(
			value => {
				end();
				this.answers.push(`${Date.now()} ms: ${what} gave ${this.describe(value)}`);
				this.account(value?.error);
			},
			error => {
				end();
				this.answers.push(`${Date.now()} ms: ${what} rejected with ${this.describe(error)}`);
				this.account(error);
			},
		);
	}

	describe(value) {
		return JSON.stringify(value, (key, part) =>
			part instanceof Error ? `${part.name}: ${part.message}` : part?.lock ? part.id : part,
		);
	}

	newError(thrower) {
		const error = new Error(`error ${++this.#errorCount} of ${thrower}`);
		this.#unaccounted.add(error);
		return error;
	}

	/** The error reached a caller, the logger or something that is there to take it up. */
	account(error) {
		this.#unaccounted.delete(error);
		for (const inner of error?.errors ?? []) {
			this.account(inner);
		}
	}

	logged(message, error) {
		this.note(`logged ${message}`);
		this.account(error);
	}

	warned(message) {
		this.note(`warned ${message}`);
		if (message.includes('`grace`')) {
			this.#firstGraceAt = Math.min(this.#firstGraceAt, Date.now());
		}
	}

	/** Code of a run begins under a lock. Only that run and its line of awaited children may be there. Returns the function to leave. */
	hold(lock, data, what) {
		const holder = {lock, data, what};
		for (const other of this.#holders) {
			if (other.lock === lock && other.data.lock === data.lock && !isRelated(other.data, data)) {
				this.#overlaps.push({at: Date.now(), message: `${what} began while ${other.what} had the key of ${lock}`});
			}
		}

		this.#holders.add(holder);
		return () => this.#holders.delete(holder);
	}

	check() {
		assert.deepEqual(this.#violations, [], 'nothing forbidden happens');
		assert.deepEqual(
			[...this.#pending].map(({what}) => what),
			[],
			'every promise settles',
		);
		assert.deepEqual(
			[...this.#unaccounted].map(({message}) => message),
			[],
			'no error disappears',
		);
		assert.deepEqual(
			this.#overlaps.filter(({at}) => at < this.#firstGraceAt),
			[],
			'a key is one at a time, until a grace runs out',
		);
	}
}
