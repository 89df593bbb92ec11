import {type Program, rows} from '../database.js';
import type {Dialect} from '../dialect.js';
import {channelsTable, packetsTable} from './tables.js';

/** For how many milliseconds a packet is kept for the listeners that are behind. */
export const packetLife = 30_000;

/** The most characters that are kept for them, beside the latest packet. */
export const maxKept = 32 * 1024 * 1024;

export type PacketRow = {readonly number: number; readonly total: number; readonly body: string};

/** A channel that was idle has no row. Its numbers then go on from the time, so they never go back. */
export function* addPacket(sql: Dialect, channel: string, body: string): Program<void> {
	yield* sql.together(
		{
			'counted(number, total)': `
				insert into ${channelsTable(sql)} as c (channel, number, total, expires_at)
				values ($1, ${sql.now} * 1000, $2, ${sql.now} + ${packetLife})
				on conflict (channel) do update
				set number = c.number + 1, total = c.total + excluded.total, expires_at = excluded.expires_at
				returning number, total`,
		},
		`insert into ${packetsTable(sql)} (channel, number, total, expires_at, body)
		select $1, number, total, ${sql.now} + ${packetLife}, $3 from counted`,
		channel,
		body.length,
		body,
	);
}

/** Deletes what is too old or too much, as there may be no worker to do it. */
export function* trimPackets(sql: Dialect, channel: string): Program<void> {
	const packets = packetsTable(sql);
	yield* sql.together(
		{
			'doomed(number)': `
				select p.number from ${packets} p where p.channel = $1 and (
					p.expires_at < ${sql.now} or p.total < (select total from ${channelsTable(sql)} where channel = $1) - ${maxKept}
				) ${sql.lock('update', 'p', 'skip locked')}`,
		},
		`delete from ${packets} where channel = $1 and number in (select number from doomed)`,
		channel,
	);
}

/** Gives 0 for a channel that is idle. */
export function* readLatestNumber(sql: Dialect, channel: string): Program<number> {
	const [row] = yield* rows<{number: number}>(`select number from ${channelsTable(sql)} where channel = $1`, channel);
	return row?.number ?? 0;
}

export const packetsPerRead = 16;

export const readPackets = (sql: Dialect, channel: string, after: number): Program<PacketRow[]> =>
	rows<PacketRow>(
		`select number, total, body from ${packetsTable(sql)} where channel = $1 and number > $2 order by number limit ${packetsPerRead}`,
		channel,
		after,
	);
