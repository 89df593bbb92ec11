/** What is known of one submission from outside: from the calls that made or ended it, and from its steps. */
class Submission {
	/** `live` until it has `succeeded` or `failed`, or was `cancelled` or `aborted`. */
	state = 'live';
	hasStarted = false;
	/** The signal of a step that awaits a child. */
	awaiting = undefined;
	/** Set if a caller waits for it. */
	controller = undefined;
	isJoined = false;
	hasIgnoredAbort = false;

	constructor({name, event, id, key, parent}) {
		Object.assign(this, {name, event, id, key, parent});
	}

	get isLive() {
		return this.state === 'live';
	}

	get isGivenUp() {
		return this.state === 'cancelled' || this.state === 'aborted';
	}
}

/**
What a user can see of one play of a program.

Lines are kept by subject: a call, a submission, an id or a key. The order within a subject is promised. The order between
two subjects is not, as they may run on two workers.
*/
export class World {
	subjects = new Map();
	submissions = new Map();
	/** The steps and undos that are held open, by a name that is the same on every executor. */
	gates = new Map();

	note(subject, line) {
		this.subjects.set(subject, [...(this.subjects.get(subject) ?? []), line]);
	}

	add(fields) {
		const submission = new Submission(fields);
		this.submissions.set(submission.name, submission);
		return submission;
	}

	/** Notes what a submission does. An awaited child is undone beside its parent, so it has no place in the order of their key.
	With a `perKey`, a key has no order of lines, and shows only in which submissions have started. */
	did(name, what) {
		const {event, id, key, parent} = this.submissions.get(name);
		this.note(`id ${event} ${id}`, `${name} ${what}`);
		if (key !== undefined && parent === undefined && !this.program.perKey) {
			this.note(`key ${key}`, `${name} ${what}`);
		}
	}

	end(submission, state) {
		if (!submission?.isLive) {
			return;
		}

		submission.state = state;
		for (const child of this.all().filter(({parent}) => parent === submission)) {
			this.end(child, 'aborted');
		}
	}

	/** Waits until the program opens it, or `signal` fires for code that heeds it. */
	hold(name, what, {signal, heedsSignal} = {}) {
		const title = `${name} ${what}`;
		return new Promise<void>((resolve, reject) => {
			this.gates.set(title, {
				submission: this.submissions.get(name),
				signal,
				isDeaf: signal && !heedsSignal,
				open: resolve,
			});
			signal?.addEventListener('abort', () => {
				if (this.gates.has(title)) {
					this.note(`signal of ${title}`, 'fired');
					if (heedsSignal) {
						this.gates.delete(title);
						reject(signal.reason);
					} else {
						this.submissions.get(name).hasIgnoredAbort = true;
					}
				}
			});
		});
	}

	open(title) {
		this.gates.get(title).open();
		this.gates.delete(title);
	}

	/** In an order that does not depend on which worker was quicker. */
	all() {
		return [...this.submissions.keys()].sort().map(name => this.submissions.get(name));
	}

	at(event, id) {
		return this.all().filter(submission => submission.event === event && submission.id === id);
	}

	liveAt(event, id) {
		return this.at(event, id).find(({isLive}) => isLive);
	}

	/** The gates of a submission, and of the children that it awaits. */
	gatesOf(submission) {
		return [...this.gates.values()].filter(gate => [gate.submission, gate.submission.parent].includes(submission));
	}

	/** Whether it is in a step that would go on after an abort, or in the late undo of such a step. */
	isDeaf(submission) {
		return this.gatesOf(submission).some(gate => gate.isDeaf || gate.submission.hasIgnoredAbort);
	}

	/** Whether it is running, and can only go on when the program lets it. */
	isBlocked(submission) {
		const hasChild = this.all().some(other => other.parent === submission && (other.isLive || this.lingers(other)));
		return (
			(submission.awaiting?.aborted === false && hasChild)
			|| [...this.gates.values()].some(gate => gate.submission === submission && !gate.signal?.aborted)
		);
	}

	/** Whether one of its own undos is held open. */
	isUndoing(submission) {
		return [...this.gates.values()].some(gate => gate.submission === submission && gate.signal === undefined);
	}

	/** Whether it was given up on, and some of its code still runs. */
	lingers(submission) {
		return submission.isGivenUp && this.gatesOf(submission).length > 0;
	}
}
