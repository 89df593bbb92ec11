import type {Scope} from '../../common/cancellation.js';
import {generateId} from '../../common/ids.js';
import type {RemoteSubscription, ServiceStore} from '../../queue/store/services.js';
import {SubscriptionIndex} from '../../queue/subscription-index.js';
import {type Program, rows, statement} from '../database.js';
import type {Dialect} from '../dialect.js';
import type {ProducerLink} from '../link.js';
import {storedName, unescapeText} from '../text.js';
import {subscriberDigest, type SubscriberRow, subscribersTable} from './tables.js';

/** For an event that is not exposed. */
export const noOtherServices = new SubscriptionIndex([]);

/** The subscribers that other services have registered with a queue. */
export function* readOtherServices(sql: Dialect, queue: string): Program<SubscriptionIndex> {
	const found = yield* rows<Pick<SubscriberRow, 'service' | 'name' | 'events'>>(
		`select service, name, events from ${subscribersTable(sql)} where queue = $1 and ended_by is null order by digest`,
		storedName(queue),
	);
	return new SubscriptionIndex(
		found.map(({service, name, events}) => ({
			queue: unescapeText(service),
			name: unescapeText(name),
			events: JSON.parse(events) as string[],
		})),
	);
}

export class SqlServiceStore implements ServiceStore {
	readonly #link: ProducerLink;
	readonly #sql: Dialect;

	constructor(link: ProducerLink, sql: Dialect) {
		this.#link = link;
		this.#sql = sql;
	}

	async remoteSubscriptions(scope: Scope): Promise<readonly RemoteSubscription[]> {
		const link = this.#link;
		const read = (): Program<SubscriptionIndex> => readOtherServices(this.#sql, link.location);
		return (await link.persist(scope, () => link.database.run('read', read))).all;
	}

	async unsubscribe(queue: string, name: string, scope: Scope): Promise<boolean> {
		const link = this.#link;

		// A repeat knows its own work by the mark.
		const end = statement(
			`update ${subscribersTable(this.#sql)} set events = '[]', ended_by = $3
			where queue = $1 and digest = $2 and (ended_by is null or ended_by = $3) returning digest`,
			link.location,
			subscriberDigest(queue, name),
			generateId(),
		);
		return (await link.persist(scope, () => link.database.write(end))).length > 0;
	}
}
