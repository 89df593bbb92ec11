import {maxUnread} from '../../executor/running/waiting.js';
import {digestOf, fields, type WaitRecord} from '../../queue/format/records.js';
import type {Received} from '../../queue/store/lease.js';
import {type Program, rows} from '../database.js';
import {type Dialect, listOfJobs, noRowIn} from '../dialect.js';
import {escapeText, unescapeText} from '../text.js';
import type {Address, Effects} from './effects.js';
import {isOpen, lockAt} from './finding.js';
import {type Hold, statusOf} from './holding.js';
import type {JobRow} from './tables.js';

/** Each message has a key, so that it is stored once however often it is sent. */
export type Message = {readonly name: string; readonly body: string; readonly key: string};

/** How many messages a job was ever sent, and the names of those that it has not read, at one moment. */
export type Mailbox = {readonly sent: number; readonly unread: string[]};

export function* readMailboxes(sql: Dialect, jobs: readonly number[]): Program<Map<number, Mailbox>> {
	const mailboxes = new Map<number, Mailbox>();
	if (jobs.length === 0) {
		return mailboxes;
	}

	const found = yield* sql.together<Pick<JobRow, 'id' | 'messages'> & {name: string | null}>(
		{asked: listOfJobs(jobs)},
		`select distinct j.id, j.messages, m.name from asked join ${sql.jobs} j on j.id = asked.job
		left join ${sql.messages} m on m.job = j.id and m.body is not null order by m.name`,
	);
	for (const {id, messages, name} of found) {
		const mailbox = mailboxes.get(id) ?? {sent: messages, unread: []};
		mailboxes.set(id, mailbox);
		if (name !== null) {
			mailbox.unread.push(unescapeText(name));
		}
	}

	return mailboxes;
}

export function* readUnread(sql: Dialect, job: JobRow): Program<string[]> {
	return job.messages === 0 ? [] : (yield* readMailboxes(sql, [job.id])).get(job.id)!.unread;
}

/** Within a transaction. It changes the job's row, so a worker that is parking the job at this moment notices. */
export function* sendMessage(
	sql: Dialect,
	effects: Effects,
	address: Address,
	{name, body, key}: Message,
	mayHaveRun: boolean,
): Program<'sent' | 'missing' | 'full'> {
	const job = yield* lockAt(sql, address);
	if (job === undefined) {
		return 'missing';
	}

	const digest = digestOf(name, key);
	const [mail] = yield* rows<{is_new: 0 | 1; unread: number; unread_of_name: number}>(
		`select ${noRowIn(`${sql.messages} where job = $1 and digest = $2`)} as is_new,
			count(*) as unread, count(case when name = $3 then 1 end) as unread_of_name
		from ${sql.messages} where job = $1 and body is not null`,
		job.id,
		digest,
		escapeText(name),
	);
	const isAccepting = isOpen(job) && job.cancel_mark === null;
	if (!mail!.is_new) {
		return isAccepting || mayHaveRun ? 'sent' : 'missing';
	}

	if (!isAccepting) {
		return 'missing';
	}

	const waits = JSON.parse(job.waits ?? '[]') as WaitRecord[];
	const isExpected = mail!.unread_of_name === 0 && waits.some(wait => wait.kind === 'receive' && wait.name === name);
	if (!isExpected && mail!.unread >= maxUnread) {
		return 'full';
	}

	const wakes = isExpected && job.state === 'delayed';
	yield* sql.together(
		{stored: `insert into ${sql.messages} (job, number, name, digest, body) values ($1, $2, $3, $4, $5)`},
		`update ${sql.jobs} set messages = $2 ${wakes ? `, state = 'waiting', ready_at = ${sql.now}` : ''} where id = $1`,
		job.id,
		job.messages + 1,
		escapeText(name),
		digest,
		body,
	);
	if (wakes) {
		effects.readyQueues.add(job.queue);
	}

	return 'sent';
}

/** Moves a message to a field of the step that receives it, where a repeat finds it. It needs no transaction. */
export function* receiveMessage(sql: Dialect, {job, token}: Hold, path: string, name: string): Program<Received> {
	const received = `${sql.fields} where job = $1 and name = $3`;
	const [held] = yield* sql.together<Pick<JobRow, 'cancel_mark'> & {message: string | null}>(
		{
			'held(cancel_mark)': `
				select j.cancel_mark from ${sql.jobs} j where j.id = $1 and j.token = $2 ${sql.lock('key share', 'j')}`,
			'oldest(digest, body)': `
				select m.digest, m.body from ${sql.messages} m
				where m.job = $1 and m.body is not null and m.name = $4
					and exists (select 1 from held where cancel_mark is null) and ${noRowIn(received)}
				order by m.number limit 1 ${sql.lock('no key update', 'm')}`,
			emptied: `update ${sql.messages} set body = null where job = $1 and digest in (select digest from oldest)`,
			kept: `insert into ${sql.fields} (job, name, value) select $1, $3, body from oldest`,
		},
		`select cancel_mark, coalesce((select body from oldest), (select value from ${received})) as message from held`,
		job,
		token,
		escapeText(fields.received + path),
		escapeText(name),
	);
	const status = statusOf(held);
	return {status, message: status === 'held' ? (held!.message ?? undefined) : undefined};
}
