import {ErrorCode, type Job, type RedisQueueBackend, SpanKind, TelemetryAttributes} from 'bullmq';
import {quote} from '../common/arguments.js';
import {type Logger, logError, logWarning} from '../common/logger.js';
import {maxTime} from '../common/time.js';
import {describeJob} from '../queue/describe-job.js';
import type {FailureRecord, JobRecord, ResultRecord, SealRecord, WaitRecord} from '../queue/format/records.js';
import type {ChildAddress, LeaseEnd, JobFields, Lease, NewJob, Outward, LeaseStatus} from '../queue/store.js';
import {warnOfUnreadMessages} from '../queue/unread-messages.js';
import type {RemoteSubscriptions} from './remote-subscriptions.js';
import {defaultKeep, keepFailed, putArguments} from './put.js';
import {type QueueLink, toObject} from './queue-link.js';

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
	trace:
		| ((
				kind: SpanKind,
				operation: string,
				work: (span?: {setAttributes(attributes: Record<string, string>): void}) => Promise<unknown>,
		  ) => Promise<unknown>)
		| undefined;
};

/** How long a job waits in Redis, holding no slot, after another service's queue has refused its subscribers. */
const refusedDelay = 1000;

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
	readonly jobId: string;
	/** What its lock holds. A job that was taken along with the end of another has that one's. */
	readonly token: string;
	renewedAt = performance.now();
	readonly #job: Job;
	readonly #host: LeaseHost;
	/** Drops the receipts for what it has queued at other services. */
	#dropReceipts: (() => Promise<unknown>) | undefined;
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
		return attemptsStarted <= 1 && attemptsMade === 0 && !stacktrace?.length && this.#limitPassed === undefined;
	}

	/** Why BullMQ wants the job failed. Its own loop would see to that. */
	get #limitPassed(): string | undefined {
		return (
			this.#job.deferredFailure
			?? (this.#job.attemptsStarted > (this.#host.maxStartedAttempts || Infinity)
				? 'job started more than allowable limit'
				: undefined)
		);
	}

	async open(): Promise<JobFields | undefined> {
		const reason = this.#limitPassed;
		if (reason !== undefined) {
			await this.#failPastLimit(reason);
			return undefined;
		}

		const pairs = await this.#script<string[] | null>('open');
		return pairs ? toObject(pairs) : undefined;
	}

	async write(fields: JobFields, remove: readonly string[] = []): Promise<LeaseStatus> {
		const pairs = Object.entries(fields);
		return (await this.#script<LeaseStatus>('write', pairs.length, ...pairs.flat(), ...remove)) ?? 'lost';
	}

	async receive(path: string, name: string): Promise<[LeaseStatus, string?]> {
		return (await this.#script<[LeaseStatus, string?]>('receive', path, name)) ?? ['lost'];
	}

	async park(waits: readonly WaitRecord[]): Promise<LeaseStatus | 'parked'> {
		// Jobs that only a message can wake get different times, as a listing pages by time.
		const never = maxTime - Date.now();
		const wakeTime = waits.reduce((first, {until = never}) => Math.min(first, Math.ceil(until)), never);
		const names = waits.flatMap(({kind, name}) => (kind === 'receive' ? [name] : []));
		return (await this.#script<LeaseStatus | 'parked'>('park', wakeTime, JSON.stringify(waits), ...names)) ?? 'lost';
	}

	async seal(
		record: SealRecord,
		jobs: readonly NewJob[],
		outward: Outward | undefined,
	): Promise<LeaseStatus | 'postponed'> {
		const {link, remoteSubscriptions} = this.#host;
		const {age = defaultKeep / 1000} = (this.#job.opts.removeOnComplete ?? {}) as {age?: number};
		const [status, blocked = [], changed] = (await this.#script<[LeaseStatus, string[]?, string[]?]>(
			'seal',
			JSON.stringify(record),
			outward ? remoteSubscriptions.version : '',
			...putArguments(jobs, age * 1000),
		)) ?? ['lost'];
		remoteSubscriptions.update(changed);
		this.#warnOfBlocked(jobs, blocked);
		if (status !== 'held' || outward === undefined) {
			return status;
		}

		const {key} = record.result;
		const parcels = remoteSubscriptions.jobsFor(outward);
		if ((await Promise.all(parcels.map(([queue, theirs]) => this.#putElsewhere(queue, key, theirs)))).includes(false)) {
			await this.release(refusedDelay);
			return 'postponed';
		}

		this.#dropReceipts = () =>
			Promise.all(
				parcels.map(([queue]) => this.#host.persist(() => link.scriptAt(link.baseOf(queue), 'dropReceipt', [], [key]))),
			);
		return 'held';
	}

	async complete(result: ResultRecord, takesNext: boolean): Promise<LeaseEnd> {
		// The job's own method adds only telemetry, and encodes the result twice.
		const [job, {backend, trace}] = [this.#job, this.#host];
		const ending = await this.#finish(takesNext, token =>
			trace
				? job.moveToCompleted(result, token, takesNext)
				: backend.moveToCompleted(job, result, job.opts.removeOnComplete!, token, takesNext).then(({result}) => result),
		);
		return this.#tidy(ending, ending.status === 'held' && !ending.isInDoubt ? this.#dropReceipts?.() : undefined);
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
		const {next, unread} = await this.#finish(takesNext, token => {
			this.#job.stacktrace = [];

			// BullMQ acts on certain names and messages, so it never gets the user's own error.
			return this.#job.moveToFailed(new Error(reason), token, takesNext);
		});
		return this.#tidy({status: 'held', next, unread, isAwaited: noted[0] === 1});
	}

	async writeLate(key: string, fields: JobFields, remove: readonly string[] = []): Promise<void> {
		const pairs = Object.entries(fields);
		await this.#script('writeLate', key, pairs.length, ...pairs.flat(), ...remove);
	}

	async wasHeard(): Promise<boolean> {
		return (await this.#script('wasHeard', this.#receipt)) === 1;
	}

	async release(delay: number): Promise<void> {
		await this.#end(false, token =>
			delay > 0 ? this.#job.moveToDelayed(Date.now() + delay, token) : this.#job.moveToWait(token),
		);
	}

	takeChild(): Promise<Lease | undefined> {
		const {link, lockDuration} = this.#host;
		const token = this.#host.newToken();
		return this.#host.persist(async mayHaveRun => {
			const taken = mayHaveRun ? await link.script<string | null>('findHeld', [], token) : null;
			return this.#host.load(
				taken ?? (await link.script<string | null>('takeChild', [this.jobId], token, lockDuration, Date.now())),
				token,
			);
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
		const {link} = this.#host;
		await Promise.all(
			((await this.#script<string[] | null>('leaveChildren')) ?? []).map(async text => {
				try {
					// An ACL may keep this worker from the other queue for good, which must not keep the job from ending.
					const {location, jobId, caller} = JSON.parse(text) as ChildAddress;
					await link.commands.persist(() => link.scriptAt(location, 'leave', [jobId], [caller]), {
						goesOn: refusal => !refusal.isLasting && link.report(refusal),
					});
				} catch (error) {
					link.problems.note('child', 'aborting a child on another queue failed, and it may still run', error as Error);
				}
			}),
		);
	}

	trace<Result>(work: () => Promise<Result>): Promise<Result> {
		return (
			(this.#host.trace?.(SpanKind.CONSUMER, 'process', span => {
				span?.setAttributes({[TelemetryAttributes.JobId]: this.jobId, [TelemetryAttributes.JobName]: this.event});
				return work();
			}) as Promise<Result> | undefined) ?? work()
		);
	}

	#script<Reply>(
		name: Parameters<QueueLink['script']>[0],
		...parameters: Array<string | number>
	): Promise<Reply | undefined> {
		return this.#host.persist(() => this.#host.link.script<Reply>(name, [this.jobId], this.token, ...parameters));
	}

	async #putElsewhere(queue: string, key: string, jobs: readonly NewJob[]): Promise<boolean> {
		const {link} = this.#host;
		try {
			this.#warnOfBlocked(
				jobs,
				await link.commands.persist(
					() => link.scriptAt<string[]>(link.baseOf(queue), 'putOnce', [], [key, keepFailed, ...putArguments(jobs)]),
					{goesOn: () => false},
				),
			);
			return true;
		} catch (error) {
			if (!link.commands.isClosed) {
				link.problems.note(
					`queue ${queue}`,
					`queue ${quote(queue)} refuses the jobs of its subscribers, and the events that they come from wait for that`,
					error as Error,
				);
			}

			return false;
		}
	}

	#warnOfBlocked(jobs: readonly NewJob[], blocked: readonly string[]): void {
		for (const {
			record: {event, id},
		} of jobs.filter(({jobId}) => blocked.includes(jobId))) {
			logWarning(
				this.#host.logger,
				`the ${describeJob(event, id)} was not queued, as another job still has that id. Give each event an \`id\` of its own.`,
			);
		}
	}

	/** Passes the job's key on. The following job need not wait for that, but a worker that is closing has to. */
	#tidy<Ended extends LeaseEnd>(ending: Ended, other?: Promise<unknown>): Ended | Promise<Ended> {
		const {line} = (this.data ?? {}) as Partial<JobRecord>;
		const passing = line === undefined || ending.status !== 'held' ? undefined : this.#script('passKey', line);
		return ending.next === undefined && (passing ?? other) !== undefined
			? Promise.all([passing, other]).then(() => ending)
			: ending;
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
	async #finish(takesNext: boolean, move: (token: string) => Promise<unknown>): Promise<Moved> {
		const {link, backend} = this.#host;
		let look: Promise<string[] | null> | undefined;
		const ending = await this.#end(takesNext, token => {
			const moving = move(token);
			look = backend.client.then(() => link.script<string[] | null>('unreadAtEnd', [this.jobId])).catch(() => null);
			return moving;
		});
		if (ending.status !== 'held') {
			return ending;
		}

		const unread = (await look) ?? (await this.#script<string[] | null>('unreadAtEnd'));
		return unread?.length ? {...ending, unread} : ending;
	}

	/** Moves the job out of the active ones. If the answer to that is lost, so is the job that came with it, until it is looked for. */
	async #end(takesNext: boolean, move: (token: string) => Promise<unknown>): Promise<Moved> {
		const {token} = this;
		const ending = await this.#host.persist(async (mayHaveRun): Promise<Moved> => {
			try {
				const reply = await move(token);
				return {status: 'held', next: takesNext ? await this.#host.receive(reply, token) : undefined};
			} catch (error) {
				if (bullCodeOf(error) === ErrorCode.JobPendingChildren) {
					return {status: 'cancelled'};
				}

				return mayHaveRun
					? {
							status: 'held',
							isInDoubt: true,
							next: await this.#host.load(await this.#host.link.script('findHeld', [], token), token),
						}
					: {status: 'lost'};
			}
		});

		// BullMQ tells no waiting worker of a job that is put back, nor of a place that is free under a shared limit.
		if (!takesNext) {
			this.#host.wake();
		}

		return ending ?? {status: 'lost'};
	}
}
