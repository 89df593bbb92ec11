import {ErrorCode, type Job, type RedisQueueBackend, SpanKind, TelemetryAttributes} from 'bullmq';
import {quote} from '../common/arguments.js';
import {type Logger, logError} from '../common/logger.js';
import {maxTime} from '../common/time.js';
import {describeJob} from '../queue/describe-job.js';
import type {FailureRecord, JobRecord, ResultRecord, SealRecord, WaitRecord} from '../queue/format/records.js';
import {defaultKeep} from '../queue/options.js';
import type {ChildAddress, JobFields, NewJob} from '../queue/store/jobs.js';
import {keepFailed} from '../queue/store/keeping.js';
import type {Lease, LeaseEnd, LeaseStatus, Received, Sealed} from '../queue/store/lease.js';
import {warnOfUnreadMessages} from '../queue/unread-messages.js';
import {isSetAside} from './lua/reused-ids.js';
import type {ScriptName} from './lua/scripts.js';
import {putArguments} from './put.js';
import {type QueueLink, toObject} from './queue-link.js';
import type {RemoteSubscriptions} from './remote-subscriptions.js';
import {readSpelledOut, spellOut} from './text.js';

type Span = {setAttributes(attributes: Record<string, string>): void};

/** What a lease needs of the store that made it. */
export type LeaseHost = {
	readonly link: QueueLink;
	readonly backend: RedisQueueBackend;
	readonly remoteSubscriptions: RemoteSubscriptions;
	readonly logger: Logger;
	readonly lockDuration: number;
	readonly maxStartedAttempts: number | undefined;
	newToken(): string;
	/** Keeps trying, and gives `undefined` if it had to stop. */
	persist<Result>(action: (mayHaveRun: boolean) => Promise<Result>): Promise<Result | undefined>;
	/** Makes sense of BullMQ's answer to a request for the next job. */
	receive(reply: unknown, token: string): Promise<Lease | undefined>;
	load(jobId: string | null, token: string): Promise<Lease | undefined>;
	wake(): void;
	trace: ((kind: SpanKind, operation: string, work: (span?: Span) => Promise<unknown>) => Promise<unknown>) | undefined;
};

/** One of BullMQ's commands that take a job out of the active ones. */
type Move = () => Promise<unknown>;

/** It is in doubt if the answer was lost, as the job may instead have gone to another worker meanwhile. */
type Moved = LeaseEnd & {readonly isInDoubt?: true};

/** BullMQ's own refusals have a number, and mean that the job is not as the command expected. */
function bullCodeOf(error: unknown): ErrorCode {
	const {code} = error as {code?: unknown};
	if (typeof code !== 'number') {
		throw error;
	}

	return code;
}

export class RedisLease implements Lease {
	/** The id that it was taken under. If it is set aside after that, only `#job` has its new id. */
	readonly jobId: string;
	/** What its lock holds. A job that was taken along with the end of another has that one's. */
	readonly token: string;
	renewedAt = performance.now();
	readonly #job: Job;
	readonly #host: LeaseHost;
	/** Where it has queued jobs at other services. Each place has a receipt for that until this job has completed. */
	#parcels: Array<{readonly queue: string; readonly key: string}> | undefined;
	/** What a caller leaves who has fetched this failure, and not an earlier or a later one of the job. */
	#receipt = '';

	constructor(job: Job, token: string, host: LeaseHost) {
		this.jobId = job.id!;
		this.token = token;
		this.#job = job;
		this.#host = host;
	}

	get event(): string {
		return this.#job.name;
	}

	get data(): unknown {
		return this.#job.data as unknown;
	}

	/** A dashboard can reset the count of starts as it retries a job. */
	get isFirstStart(): boolean {
		const {attemptsStarted, attemptsMade, stacktrace} = this.#job;
		return attemptsStarted <= 1 && attemptsMade === 0 && !stacktrace?.length && this.limitPassed === undefined;
	}

	/** Why BullMQ wants the job failed. Its own loop would see to that. */
	get limitPassed(): string | undefined {
		const isPastStarts = this.#job.attemptsStarted > (this.#host.maxStartedAttempts || Infinity);
		return this.#job.deferredFailure ?? (isPastStarts ? 'job started more than allowable limit' : undefined);
	}

	get #keep(): number {
		const {age = defaultKeep / 1000} = (this.#job.opts.removeOnComplete ?? {}) as {age?: number};
		return age * 1000;
	}

	async open(): Promise<JobFields | undefined> {
		const reason = this.limitPassed;
		if (reason !== undefined) {
			await this.#failPastLimit(reason);
			return undefined;
		}

		const pairs = await this.#script<string[] | null>('open', Date.now());
		return pairs ? toObject(pairs) : undefined;
	}

	async readCollected(): Promise<string[] | undefined> {
		return (await this.#script<string[] | null>('takeCollected')) ?? undefined;
	}

	async write(fields: JobFields, remove: readonly string[] = []): Promise<LeaseStatus> {
		const pairs = Object.entries(fields);
		return (await this.#script<LeaseStatus>('write', pairs.length, ...pairs.flat(), ...remove)) ?? 'lost';
	}

	async receive(path: string, name: string): Promise<Received> {
		const [status, message] = (await this.#script<[LeaseStatus, string?]>('receive', path, spellOut(name))) ?? ['lost'];
		return {status, message};
	}

	async park(waits: readonly WaitRecord[]): Promise<LeaseStatus | 'parked'> {
		// Jobs that only a message can wake get different times, as a listing pages by time.
		const never = maxTime - Date.now();
		const wakeTime = waits.reduce((first, {until = never}) => Math.min(first, Math.ceil(until)), never);
		const names = waits.flatMap(({kind, name}) => (kind === 'receive' ? [spellOut(name)] : []));
		return (await this.#script<LeaseStatus | 'parked'>('park', wakeTime, JSON.stringify(waits), ...names)) ?? 'lost';
	}

	async seal(record: SealRecord, jobs: readonly NewJob[], isExposed: boolean): Promise<Sealed> {
		const others = this.#host.remoteSubscriptions;
		const reply = await this.#script<[status: LeaseStatus, blocked?: string[], subscriptions?: string[]]>(
			'seal',
			JSON.stringify(record),
			isExposed ? others.version : '',
			...putArguments(jobs, this.#keep),
		);
		const [status, blocked = [], subscriptions] = reply ?? ['lost'];
		others.update(subscriptions);
		return {status, blocked, others};
	}

	async queueElsewhere(queue: string, key: string, jobs: readonly NewJob[]): Promise<string[] | undefined> {
		const {link} = this.#host;
		try {
			const blocked = await link.commands.persist(
				() => link.scriptAt<string[]>(link.baseOf(queue), 'putOnce', [], [key, keepFailed, ...putArguments(jobs)]),
				{goesOn: () => false},
			);
			this.#parcels ??= [];
			this.#parcels.push({queue, key});
			return blocked;
		} catch (error) {
			if (!link.commands.isClosed) {
				link.problems.note(
					`queue ${queue}`,
					`queue ${quote(queue)} refuses the jobs of its subscribers, and the events that they come from wait for that`,
					error as Error,
				);
			}

			return undefined;
		}
	}

	async queueOnce(note: string, jobs: readonly NewJob[], fields: JobFields): Promise<string[] | undefined> {
		const pairs = Object.entries(fields);
		const parameters = [note, pairs.length, ...pairs.flat(), ...putArguments(jobs, this.#keep)];
		return (await this.#script<string | null>('queueOnce', ...parameters))?.split(' ').filter(Boolean);
	}

	async queueLate(jobs: readonly NewJob[]): Promise<void> {
		await this.#script('queueLate', ...putArguments(jobs, this.#keep));
	}

	async wasCancelledById(): Promise<boolean> {
		return (await this.#script('wasCancelledById')) === 1;
	}

	async linger(ended: Promise<void>): Promise<void> {
		const {link, lockDuration} = this.#host;
		const {key} = this.data as JobRecord;
		await this.#script('noteLingering', key, lockDuration, 0);
		const renewal = setInterval(() => {
			if (link.commands.isClosed) {
				clearInterval(renewal);
			} else if (link.commands.isReady) {
				void this.#script('noteLingering', key, lockDuration, 1);
			}
		}, lockDuration / 4).unref();
		void ended.then(() => {
			clearInterval(renewal);
			return this.#script('noteEnded', key);
		});
	}

	async complete(result: ResultRecord, takesNext: boolean): Promise<LeaseEnd> {
		const job = this.#job;
		const {backend, trace} = this.#host;
		const ending = await this.#finish(takesNext, async () => {
			// The job's own method adds only telemetry, and encodes the result twice.
			if (trace !== undefined) {
				return job.moveToCompleted(result, this.token, takesNext);
			}

			return (await backend.moveToCompleted(job, result, job.opts.removeOnComplete!, this.token, takesNext)).result;
		});
		if (ending.status === 'held') {
			await this.#tidy(ending, ending.isInDoubt ? [] : this.#dropReceipts());
		}

		return ending;
	}

	async fail(
		failure: FailureRecord | undefined,
		reason: string,
		takesNext: boolean,
	): Promise<LeaseEnd & {isAwaited: boolean}> {
		const noted = await this.#script<[awaited: number, receipt: string] | null>(
			'noteFailure',
			failure ? JSON.stringify(failure) : '',
		);
		if (!noted) {
			return {status: 'lost', isAwaited: false};
		}

		this.#receipt = noted[1];

		// The failure is stored, so whoever may have taken the job since can only fail it too.
		const ending = await this.#finish(takesNext, () => {
			this.#job.stacktrace = [];

			// BullMQ acts on certain names and messages, so it never gets the user's own error.
			return this.#job.moveToFailed(new Error(reason), this.token, takesNext);
		});
		await this.#tidy(ending, isSetAside(this.#job.id!) ? [this.#script('noteEnded')] : []);
		return {status: 'held', next: ending.next, unread: ending.unread, isAwaited: noted[0] === 1};
	}

	async writeLate(key: string, fields: JobFields, remove: readonly string[] = []): Promise<void> {
		const pairs = Object.entries(fields);
		await this.#script('writeLate', key, pairs.length, ...pairs.flat(), ...remove);
	}

	async wasHeard(): Promise<boolean> {
		return (await this.#script('wasHeard', this.#receipt)) === 1;
	}

	async release(delay: number): Promise<void> {
		await this.#end(false, () =>
			delay > 0 ? this.#job.moveToDelayed(Date.now() + delay, this.token) : this.#job.moveToWait(this.token),
		);
	}

	takeChild(): Promise<Lease | undefined> {
		const {link, lockDuration} = this.#host;
		const token = this.#host.newToken();
		return this.#host.persist(async mayHaveRun => {
			let childId = mayHaveRun ? await link.script<string | null>('findHeld', [], token) : null;
			childId ??= await link.script<string | null>(
				'takeChild',
				[this.jobId],
				this.token,
				token,
				lockDuration,
				Date.now(),
			);
			return this.#host.load(childId, token);
		});
	}

	async findSleepingChild(): Promise<string | undefined> {
		const found = (await this.#script<string | string[]>('sleepingChild')) ?? [];
		if (typeof found === 'string') {
			return found;
		}

		// It only serves a warning, so a queue that refuses is passed over.
		const events = await Promise.allSettled(
			found.map(async text => {
				const {location, jobId} = JSON.parse(text) as ChildAddress;
				return this.#host.link.scriptAt<string | null>(location, 'sleeper', [jobId], []);
			}),
		);
		return events.flatMap(event => (event.status === 'fulfilled' ? (event.value ?? []) : []))[0];
	}

	async leaveChildren(): Promise<void> {
		const elsewhere = (await this.#script<string[] | null>('leaveChildren')) ?? [];
		await Promise.all(elsewhere.map(address => this.#leaveChildElsewhere(address)));
	}

	trace<Result>(work: () => Promise<Result>): Promise<Result> {
		const {trace} = this.#host;
		if (trace === undefined) {
			return work();
		}

		return trace(SpanKind.CONSUMER, 'process', span => {
			span?.setAttributes({[TelemetryAttributes.JobId]: this.jobId, [TelemetryAttributes.JobName]: this.event});
			return work();
		}) as Promise<Result>;
	}

	#script<Reply>(name: ScriptName, ...parameters: Array<string | number>): Promise<Reply | undefined> {
		return this.#host.persist(() => this.#host.link.script<Reply>(name, [this.#job.id!], this.token, ...parameters));
	}

	/** An ACL may keep this worker from the other queue for good, which must not keep the job from ending. */
	async #leaveChildElsewhere(address: string): Promise<void> {
		const {link} = this.#host;
		try {
			const {location, jobId, caller} = JSON.parse(address) as ChildAddress;
			await link.commands.persist(() => link.scriptAt(location, 'leave', [jobId], [caller]), {
				goesOn: refusal => !refusal.isLasting && link.report(refusal),
			});
		} catch (error) {
			link.problems.note('child', 'aborting a child on another queue failed, and it may still run', error as Error);
		}
	}

	#dropReceipts(): Array<Promise<unknown>> {
		const {link} = this.#host;
		return (this.#parcels ?? []).map(({queue, key}) =>
			this.#host.persist(() => link.scriptAt(link.baseOf(queue), 'dropReceipt', [], [key])),
		);
	}

	/** Passes the job's key on. The following job need not wait for such chores, but a worker that is closing has to. */
	async #tidy({next}: LeaseEnd, chores: Array<Promise<unknown>>): Promise<void> {
		const {line} = (this.data ?? {}) as Partial<JobRecord>;
		if (line !== undefined) {
			chores.push(this.#script('passKey', line));
		}

		if (next === undefined) {
			await Promise.all(chores);
		}
	}

	async #failPastLimit(reason: string): Promise<void> {
		await this.leaveChildren();
		const {status, unread = []} = await this.fail(undefined, reason, false);
		if (status !== 'lost') {
			const {id = this.jobId} = (this.data ?? {}) as Partial<JobRecord>;
			logError(this.#host.logger, `${describeJob(this.event, id)} failed, and is not undone`, new Error(reason));
			warnOfUnreadMessages(this.#host.logger, this.event, id, unread);
		}
	}

	/**
	Ends the job, and reads what it has left unread. Only a look after the end sees every message that was accepted.
	That look goes out right behind BullMQ's command, and so costs no round trip unless it happens to come first.
	*/
	async #finish(takesNext: boolean, move: Move): Promise<Moved> {
		const {link, backend} = this.#host;
		let look: Promise<string[] | null> | undefined;
		const ending = await this.#end(takesNext, () => {
			const moving = move();
			look = backend.client.then(() => link.script<string[] | null>('unreadAtEnd', [this.#job.id!])).catch(() => null);
			return moving;
		});
		if (ending.status !== 'held') {
			return ending;
		}

		const unread = (await look) ?? (await this.#script<string[] | null>('unreadAtEnd'));
		return unread?.length ? {...ending, unread: unread.map(readSpelledOut)} : ending;
	}

	async #end(takesNext: boolean, move: Move): Promise<Moved> {
		const ending = await this.#host.persist(mayHaveRun => this.#tryToEnd(takesNext, move, mayHaveRun));

		// BullMQ tells no waiting worker of a job that is put back, nor of a place that is free under a shared limit.
		if (!takesNext) {
			this.#host.wake();
		}

		return ending ?? {status: 'lost'};
	}

	async #tryToEnd(takesNext: boolean, move: Move, mayHaveRun: boolean): Promise<Moved> {
		const {token} = this;
		const {link} = this.#host;
		try {
			const reply = await move();
			return {status: 'held', next: takesNext ? await this.#host.receive(reply, token) : undefined};
		} catch (error) {
			if (bullCodeOf(error) === ErrorCode.JobPendingChildren) {
				return {status: 'cancelled'};
			}
		}

		// BullMQ does not find a job that has been set aside.
		const currentId = await link.script<string | null>('locate', [this.#job.id!], token);
		if (currentId && currentId !== this.#job.id) {
			this.#job.id = currentId;
			return this.#tryToEnd(takesNext, move, mayHaveRun);
		}

		if (!mayHaveRun) {
			return {status: 'lost'};
		}

		// The job that came with a lost answer has to be looked for.
		return {
			status: 'held',
			isInDoubt: true,
			next: await this.#host.load(await link.script('findHeld', [], token), token),
		};
	}
}
