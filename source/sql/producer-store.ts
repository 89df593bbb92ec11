import type {Scope} from '../common/cancellation.js';
import {generateId} from '../common/ids.js';
import {noop} from '../common/promises.js';
import type {FailureRecord} from '../queue/format/records.js';
import {defaultKeep} from '../queue/options.js';
import type {Accepted, JobState, NewJob} from '../queue/store/jobs.js';
import type {OtherServices} from '../queue/store/other-services.js';
import type {
	CallerScope,
	Cancelled,
	JobListener,
	Left,
	ProducerStore,
	SharedLimits,
} from '../queue/store/producer-store.js';
import {Aftermath, type Rule} from './aftermath.js';
import {SqlChannelStore} from './channels/channel-store.js';
import type {Mode} from './database.js';
import type {Dialect} from './dialect.js';
import {cancelJob, leaveJob} from './jobs/cancelling.js';
import {type Address, endedTopic} from './jobs/effects.js';
import {sendMessage} from './jobs/mail.js';
import {findReplaced, isKept, noteAwaited, noteHeard, type Outcome, readOutcomes, stateOf} from './jobs/results.js';
import {removeJob, retryJob} from './jobs/retrying.js';
import {noteKeep, setLimits} from './jobs/settings.js';
import type {ProducerLink} from './link.js';
import {LinkedStore} from './linked-store.js';
import {SqlJobListing} from './listing/job-listing.js';
import {OrderedWrites} from './ordered-writes.js';
import {SqlScheduleStore} from './schedules/schedule-store.js';
import {SqlServiceStore} from './services/service-store.js';
import {storedName} from './text.js';

export class SqlProducerStore extends LinkedStore<ProducerLink> implements ProducerStore {
	readonly schedules: SqlScheduleStore;
	readonly listing: ProducerStore['listing'];
	readonly services: SqlServiceStore;
	readonly channels: SqlChannelStore;
	readonly #sql: Dialect;
	readonly #keep: number;
	readonly #aftermath: Aftermath;
	readonly #writes: OrderedWrites;

	constructor(link: ProducerLink, sql: Dialect, keep: number) {
		super(link);
		this.listing = new SqlJobListing(link, sql, keep);
		this.services = new SqlServiceStore(link, sql);
		this.channels = new SqlChannelStore(link, sql);
		this.#sql = sql;
		this.#keep = keep;
		this.#aftermath = new Aftermath(link, sql);
		this.schedules = new SqlScheduleStore(link, sql, this.#aftermath, keep);
		this.#writes = new OrderedWrites(link, sql, this.#aftermath);

		// For the jobs that other services put on this queue, which must not be dropped sooner.
		if (keep > defaultKeep) {
			const note = (): Promise<void> => link.database.run('statements', () => noteKeep(sql, link.location, keep));
			link.repeat(note, {goesOn: ({isLasting}) => !isLasting}).catch(noop);
		}
	}

	logOutages(): void {
		this.link.logOutages();
	}

	async add(job: NewJob, scope: CallerScope, onSent: () => void): Promise<Accepted> {
		const additions = [{queue: this.location, job, keep: this.#keep, kind: 'submission'} as const];
		const {added} = await this.#writes.add({additions, isExposed: false, onSent}, this.link.persistence(scope));
		return added[0]!;
	}

	async find(jobId: string, scope: Scope): Promise<JobState> {
		let outcome = await this.#readOutcome(jobId, scope);
		if (outcome?.finished_at === null) {
			// Nobody is told of an end that comes before the note.
			await this.#tryToNote(() => noteAwaited(this.#sql, this.#at(jobId)), scope);
			outcome = await this.#readOutcome(jobId, scope);
		}

		if (outcome === undefined || !isKept(outcome, this.#keep)) {
			return {status: 'missing'};
		}

		await this.#noteHeard([outcome], scope);
		return stateOf(outcome);
	}

	leave(jobId: string, caller: string): Promise<Left> {
		const address = this.#at(jobId);
		return this.#writes.change(
			{address, rule: effects => leaveJob(this.#sql, effects, address, caller)},
			{goesOn: refusal => !refusal.isLasting && this.link.report(refusal)},
		);
	}

	async states(jobIds: readonly string[]): Promise<JobState[]> {
		const {link} = this;
		const addresses = jobIds.map(jobId => this.#at(jobId));
		const outcomes = await link.repeat(
			() => link.database.run('read', () => readOutcomes(this.#sql, addresses)),
			link.forever,
		);
		await this.#noteHeard(outcomes);
		const byId = new Map(outcomes.map(outcome => [outcome.job_id, outcome]));
		return jobIds.map(jobId => stateOf(byId.get(jobId)));
	}

	replacedAmong(keys: readonly string[]): Promise<string[]> {
		const {link} = this;
		return link.repeat(
			() => link.database.run('read', () => findReplaced(this.#sql, link.location, keys)),
			link.forever,
		);
	}

	follow(listener: JobListener): void {
		this.link.database.listen(endedTopic(this.location), jobIds =>
			listener.changed(jobIds?.filter(jobId => listener.isAwaited(jobId))),
		);
	}

	async deliver(jobs: readonly NewJob[], isExposed: boolean, scope: CallerScope): Promise<OtherServices> {
		const additions = jobs.map(job => ({queue: this.location, job, keep: this.#keep, kind: 'delivery'}) as const);
		return (await this.#writes.add({additions, isExposed}, this.link.persistence(scope))).others;
	}

	async deliverElsewhere(queue: string, jobs: readonly NewJob[], scope: CallerScope): Promise<void> {
		const additions = jobs.map(job => ({queue: storedName(queue), job, keep: undefined, kind: 'delivery'}) as const);
		await this.#writes.add({additions, isExposed: false}, this.link.persistence(scope));
	}

	send(
		jobId: string,
		name: string,
		body: string,
		key: string | undefined,
		scope: Scope,
	): Promise<'sent' | 'missing' | 'full'> {
		const address = this.#at(jobId);
		const message = {name, body, key: key === undefined ? `-${generateId()}` : `=${key}`};
		return this.#writes.change(
			{
				address,
				size: body.length,
				rule: (effects, mayHaveRun) => sendMessage(this.#sql, effects, address, message, mayHaveRun),
			},
			this.link.persistence(scope),
		);
	}

	cancel(jobId: string, failure: FailureRecord, scope: Scope): Promise<Cancelled | undefined> {
		const address = this.#at(jobId);
		const cancel = {mark: generateId(), failure: JSON.stringify(failure)};
		return this.#writes.change(
			{address, rule: (effects, mayHaveRun) => cancelJob(this.#sql, effects, address, cancel, mayHaveRun)},
			this.link.persistence(scope),
		);
	}

	async retry(jobId: string, scope: Scope): Promise<boolean> {
		const outcome = await this.#readOutcome(jobId, scope);
		if (outcome?.state !== 'failed' || !isKept(outcome, this.#keep)) {
			return false;
		}

		const rule: Rule<boolean> = effects => retryJob(this.#sql, effects, outcome);
		return this.link.persist(
			scope,
			async mayHaveRun => (await this.#aftermath.commit('transaction', rule)) || mayHaveRun,
		);
	}

	async remove(jobId: string, scope: Scope): Promise<boolean> {
		const outcome = await this.#readOutcome(jobId, scope);
		if (outcome === undefined || outcome.finished_at === null || !isKept(outcome, this.#keep)) {
			return false;
		}

		await this.#persist(scope, 'transaction', effects => removeJob(this.#sql, effects, outcome));
		return true;
	}

	setLimits(limits: SharedLimits, scope: Scope): Promise<void> {
		return this.#persist(scope, 'statements', effects => setLimits(this.#sql, effects, this.location, limits));
	}

	#at(jobId: string): Address {
		return {queue: this.location, job_id: jobId};
	}

	#persist<Result>(scope: Scope, mode: Mode, rule: Rule<Result>): Promise<Result> {
		return this.link.persist(scope, () => this.#aftermath.commit(mode, rule));
	}

	async #readOutcome(jobId: string, scope: Scope): Promise<Outcome | undefined> {
		return (await this.#persist(scope, 'read', () => readOutcomes(this.#sql, [this.#at(jobId)])))[0];
	}

	async #noteHeard(outcomes: readonly Outcome[], scope?: Scope): Promise<void> {
		const failures = outcomes.filter(({state}) => state === 'failed');
		if (failures.length > 0) {
			await this.#tryToNote(() => noteHeard(this.#sql, failures), scope);
		}
	}

	/** A result can be had without these notes, so a database that refuses writes does not keep it from its caller. */
	#tryToNote(rule: Rule<void>, scope: Scope | undefined): Promise<void> {
		return this.link.repeat(() => this.#aftermath.commit('statements', rule), {scope, goesOn: () => false}).catch(noop);
	}
}
