import type {Names, Tables} from '../database.js';

export const channelsTable = (names: Names): string => names.table('channels');

export const packetsTable = (names: Names): string => names.table('packets');

/**
A channel's packets are numbered under the lock of its row, so they commit in that order and a listener can follow them
with a cursor. `total` counts the characters of all its packets so far.
*/
export const channelTables: Tables = names => [
	`create table ${channelsTable(names)} (
	channel text primary key,
	number bigint not null,
	total bigint not null,
	expires_at bigint not null
)`,
	`create table ${packetsTable(names)} (
	channel text not null,
	number bigint not null,
	total bigint not null,
	expires_at bigint not null,
	body text not null,
	primary key (channel, number)
)`,
];
