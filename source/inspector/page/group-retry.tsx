import type {JSX} from 'preact';
import {useState} from 'preact/hooks';
import type {FailedJob, FailureGroup, GroupMembers} from '../views.js';
import {plural} from '../words.js';
import {count} from './format.js';
import {ask} from './server.js';

const jobsPerRequest = 25;

/** A character takes up to three bytes, so this stays under the server's limit for a body. */
const charactersPerRequest = 16_000;

function* portionsOf(jobs: readonly FailedJob[]): Generator<FailedJob[]> {
	let portion: FailedJob[] = [];
	for (const job of jobs) {
		const isFull = portion.length === jobsPerRequest || JSON.stringify([...portion, job]).length > charactersPerRequest;
		if (isFull && portion.length > 0) {
			yield portion;
			portion = [];
		}

		portion.push(job);
	}

	yield portion;
}

type Props = {
	readonly queue: string;
	readonly group: FailureGroup;
	/** It goes above the groups, as this group will soon be gone. */
	readonly onNews: (news: string) => void;
	readonly onEnd: () => void;
};

/** The question names the number of jobs, and exactly those are retried. */
export function GroupRetry({queue, group: {event, key}, onNews, onEnd}: Props): JSX.Element {
	const [stage, setStage] = useState<'ready' | 'busy' | GroupMembers>('ready');

	async function findMembers(): Promise<void> {
		setStage('busy');
		try {
			setStage(await ask<GroupMembers>('GET', 'group', {queue, event, key}));
		} catch (error) {
			onNews(`The jobs could not be listed. ${(error as Error).message}`);
			setStage('ready');
		}
	}

	async function retry({jobs, hasMore}: GroupMembers): Promise<void> {
		setStage('busy');
		let retried = 0;
		try {
			for (const body of portionsOf(jobs)) {
				onNews(`Retried ${count(retried)} of ${count(jobs.length)}…`);
				retried += await ask<number>('POST', 'retry-many', {queue}, {body});
			}

			const changed = retried < jobs.length ? ` ${count(jobs.length - retried)} had changed meanwhile.` : '';
			onNews(`Retried ${plural(retried, 'job')}.${changed}${hasMore ? ' The group has older jobs too.' : ''}`);
		} catch (error) {
			onNews(`Stopped after at least ${count(retried)} of ${count(jobs.length)}. ${(error as Error).message}`);
		}

		setStage('ready');
		onEnd();
	}

	return typeof stage === 'string' ? (
		<div class="actions">
			<button disabled={stage === 'busy'} onClick={() => void findMembers()}>
				Retry this group…
			</button>
		</div>
	) : (
		<div class="actions">
			<button
				class="primary"
				onClick={() => void retry(stage)}
			>{`Yes, retry ${plural(stage.jobs.length, 'job')}`}</button>
			<button onClick={() => setStage('ready')}>Leave them</button>
			<span class="quiet">A job that has undone a step starts afresh. The others go on at the step that failed.</span>
		</div>
	);
}
