import {withinStart} from '../../queue/link/within-start.js';
import type {LocalSubscriber, Registration, SubscriberRegistry} from '../../queue/store/services.js';
import {type Program, rows, statement} from '../database.js';
import type {Dialect} from '../dialect.js';
import type {WorkerLink} from '../link.js';
import {escapeText, storedName} from '../text.js';
import {subscriberDigest, type SubscriberRow, subscribersTable} from './tables.js';

/** Events are only added, as old and new workers run side by side. */
function* register(sql: Dialect, queue: string, service: string, {name, events}: LocalSubscriber): Program<void> {
	const address = [storedName(queue), subscriberDigest(service, name)];
	const [known] = yield* rows<Pick<SubscriberRow, 'events'>>(
		`insert into ${subscribersTable(sql)} (queue, digest, service, name, events) values ($1, $2, $3, $4, '[]')
		on conflict (queue, digest) do update set ended_by = null returning events`,
		...address,
		escapeText(service),
		escapeText(name),
	);
	const all = new Set([...(JSON.parse(known!.events) as string[]), ...events]);
	yield* rows(
		`update ${subscribersTable(sql)} set events = $3 where queue = $1 and digest = $2`,
		...address,
		JSON.stringify([...all]),
	);
}

export class SqlSubscriberRegistry implements SubscriberRegistry {
	readonly #link: WorkerLink;
	readonly #sql: Dialect;

	constructor(link: WorkerLink, sql: Dialect) {
		this.#link = link;
		this.#sql = sql;
	}

	registerAtStart(queue: string, subscribers: readonly LocalSubscriber[]): Promise<void> {
		const link = this.#link;
		return withinStart(link, link.untilRetired, link.settings.connectTimeout, persistence =>
			link.repeat(() => this.#send(queue, subscribers), persistence),
		);
	}

	async register(queue: string, subscribers: readonly LocalSubscriber[]): Promise<boolean> {
		return (await this.#link.persist(() => this.#send(queue, subscribers), this.#link.whileTaking)) ?? false;
	}

	async lookUp(queue: string, names: readonly string[]): Promise<Registration[] | undefined> {
		const link = this.#link;
		const own = statement(
			`select name, events, ended_by from ${subscribersTable(this.#sql)} where queue = $1 and service = $2`,
			storedName(queue),
			escapeText(link.settings.queue),
		);
		const found = await link.persist(() => link.database.read<SubscriberRow>(own), link.whileTaking);
		const registrations = new Map<string, Registration>(
			found?.map(row => [row.name, row.ended_by === null ? (JSON.parse(row.events) as string[]) : 'ended']),
		);
		return found && names.map(name => registrations.get(escapeText(name)) ?? 'unknown');
	}

	#send(queue: string, subscribers: readonly LocalSubscriber[]): Promise<true> {
		const sql = this.#sql;
		const {database, settings} = this.#link;

		// Workers that start together lock the rows in one order.
		const sorted = [...subscribers].sort((a, b) => (a.name < b.name ? -1 : 1));
		return database.run('transaction', function* (): Program<true> {
			for (const subscriber of sorted) {
				yield* register(sql, queue, settings.queue, subscriber);
			}

			return true;
		});
	}
}
