import {digestOf} from '../../queue/format/records.js';
import type {Names, Tables} from '../database.js';

// Everything in this file is stored by users. A change to it needs a migration.

export type SubscriberRow = {
	/** The queue that it hears of, as `storedName` gives it. */
	readonly queue: string;
	readonly digest: string;
	/** Its service's queue and its name, as `escapeText` gives them. */
	readonly service: string;
	readonly name: string;
	/** Its events and patterns, as JSON. */
	readonly events: string;
	/** The mark of the call of `unsubscribe`. The row stays, which tells that call from a loss of data. */
	readonly ended_by: string | null;
};

export const subscriberDigest = (service: string, name: string): string => digestOf(service, name);

export const subscribersTable = (names: Names): string => names.table('subscribers');

export const subscriberTables: Tables = names => [
	`create table ${subscribersTable(names)} (
	queue text not null,
	digest text not null,
	service text not null,
	name text not null,
	events text not null,
	ended_by text,
	primary key (queue, digest)
)`,
];
