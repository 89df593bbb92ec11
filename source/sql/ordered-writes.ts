import type {Persistence} from '../queue/link/persistence.js';
import type {OtherServices} from '../queue/store/other-services.js';
import type {Aftermath} from './aftermath.js';
import {Batcher} from './batcher.js';
import type {Program} from './database.js';
import type {Dialect} from './dialect.js';
import {type Added, type Addition, addIfAllNew, addJobs, arePlain} from './jobs/adding.js';
import type {Address, Effects} from './jobs/effects.js';
import {lockAllAt} from './jobs/finding.js';
import {sizeOfJobs} from './jobs/inserting.js';
import type {ProducerLink} from './link.js';
import {noOtherServices, readOtherServices} from './services/service-store.js';

export type Adding = {
	readonly additions: readonly Addition[];
	/** Whether to give the subscribers of other services too. */
	readonly isExposed: boolean;
	readonly onSent?: () => void;
};

export type AddingReply = {readonly added: readonly Added[]; readonly others: OtherServices};

/** A change to the job at one address. */
export type Change<Reply> = {
	readonly address: Address;
	readonly size?: number;
	rule(effects: Effects, mayHaveRun: boolean): Program<Reply>;
};

type Write = Adding | Change<unknown>;

const isAdding = (write: Write): write is Adding => 'additions' in write;

/** One producer's writes. They take effect in the order of the calls, and neighbours of one kind share a commit. */
export class OrderedWrites {
	readonly #link: ProducerLink;
	readonly #sql: Dialect;
	readonly #aftermath: Aftermath;
	readonly #batcher: Batcher<Write, unknown>;

	constructor(link: ProducerLink, sql: Dialect, aftermath: Aftermath) {
		this.#link = link;
		this.#sql = sql;
		this.#aftermath = aftermath;
		this.#batcher = new Batcher(link, {
			run: (writes, mayHaveRun) =>
				writes.every(isAdding) ? this.#add(writes) : this.#change(writes as Array<Change<unknown>>, mayHaveRun),
			sizeOf: write => (isAdding(write) ? sizeOfJobs(write.additions) : (write.size ?? 0)),
			goTogether: (first, later) => isAdding(first) === isAdding(later),
		});
	}

	add(adding: Adding, persistence: Persistence): Promise<AddingReply> {
		return this.#submit(adding, persistence) as Promise<AddingReply>;
	}

	change<Reply>(change: Change<Reply>, persistence: Persistence): Promise<Reply> {
		return this.#submit(change, persistence) as Promise<Reply>;
	}

	#submit(write: Write, persistence: Persistence): Promise<unknown> {
		return this.#link.writeFirst(persistence, own => this.#batcher.submit(write, own));
	}

	async #add(addings: readonly Adding[]): Promise<Array<Promise<AddingReply>>> {
		const sql = this.#sql;
		const {database, location} = this.#link;
		const others = addings.some(({isExposed}) => isExposed)
			? await database.run('read', () => readOtherServices(sql, location))
			: noOtherServices;
		for (const {onSent} of addings) {
			onSent?.();
		}

		const additions = addings.flatMap(adding => adding.additions);
		const plainly = arePlain(additions)
			? await this.#aftermath.begin('statements', effects => addIfAllNew(sql, effects, additions))
			: undefined;
		const {result, settled} =
			plainly?.result === undefined
				? await this.#aftermath.begin('transaction', effects => addJobs(sql, effects, additions))
				: plainly;
		return addings.map(adding => {
			const added = result!.splice(0, adding.additions.length);
			return settled.then(() => ({added, others}));
		});
	}

	#change(changes: ReadonlyArray<Change<unknown>>, mayHaveRun: boolean): Promise<Array<Promise<unknown>>> {
		const sql = this.#sql;
		return this.#aftermath.commitBatch('transaction', function* (effects) {
			if (changes.length > 1) {
				yield* lockAllAt(
					sql,
					changes.map(({address}) => address),
				);
			}

			const replies: unknown[] = [];
			for (const change of changes) {
				replies.push(yield* change.rule(effects, mayHaveRun));
			}

			return replies;
		});
	}
}
