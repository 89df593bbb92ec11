import type {JSX} from 'preact';
import {useState} from 'preact/hooks';
import type {JobRow, JobView} from '../views.js';
import {moment} from './format.js';
import {Badge, Empty, ErrorReport, Facts, Mark} from './parts.js';
import {ask, usePolled} from './server.js';

type Address = {readonly event: string; readonly id: string};

const waiting = {
	delay: 'Waits to try',
	sleep: 'Sleeps in',
	receive: 'Waits for the message',
	key: 'Waits for an earlier job with its key',
};

export function waitOf({waitsFor}: JobRow): string | undefined {
	const lines = waitsFor.map(({kind, step, until}) => [
		kind === 'delay' && step === undefined ? 'Delayed' : waiting[kind],
		step && `“${step}”`,
		until && `until ${moment(until)}`,
	]);
	return lines.map(parts => parts.filter(Boolean).join(' ')).join('. ') || undefined;
}

const answers = {
	retry: ['Queued again.', 'Nothing was retried: the job is no longer a failed one.'],
	cancel: ['Cancelled. Its finished steps are undone.', 'Nothing was cancelled: the job had finished.'],
} as const;

function Actions({
	job: {event, id, status},
	onChanged,
}: {
	readonly job: JobView;
	readonly onChanged: () => void;
}): JSX.Element {
	const [stage, setStage] = useState<'ready' | 'confirming' | 'busy'>('ready');
	const [message, setMessage] = useState('');

	async function act(action: 'retry' | 'cancel'): Promise<void> {
		setStage('busy');
		try {
			setMessage(answers[action][(await ask<boolean>('POST', action, {event, id})) ? 0 : 1]);
		} catch (error) {
			setMessage(`Could not ${action} it. ${(error as Error).message}`);
		}

		setStage('ready');
		onChanged();
	}

	const isUnfinished = status !== 'failed' && status !== 'completed';
	const isConfirming = isUnfinished && stage === 'confirming';
	return (
		<div class="actions">
			{status === 'failed' && (
				<button class="primary" disabled={stage === 'busy'} onClick={() => void act('retry')}>
					Retry
				</button>
			)}
			{isUnfinished && (
				<button
					class={isConfirming ? 'danger' : undefined}
					disabled={stage === 'busy'}
					onClick={() => (isConfirming ? void act('cancel') : setStage('confirming'))}
				>
					{isConfirming ? 'Yes, cancel and undo it' : 'Cancel job'}
				</button>
			)}
			{isConfirming && <button onClick={() => setStage('ready')}>Keep it</button>}
			<span role="status">{message}</span>
		</div>
	);
}

function Progress({job}: {readonly job: JobView}): JSX.Element {
	const lines = [
		...job.steps.map(({name, error}) => ({
			name,
			error,
			status: error ? ('failed' as const) : ('completed' as const),
			kind: error ? 'step, whose error Work took over' : 'step',
		})),
		...(job.error
			? [
					{
						name: job.step ?? 'The job',
						error: job.error,
						status: 'failed' as const,
						kind: job.isCancelled ? 'cancelled' : 'failed',
					},
				]
			: []),
		...job.undos.map(name => ({name, error: undefined, status: 'completed' as const, kind: 'undo'})),
		...job.failedUndos.map(({name, error}) => ({name, error, status: 'failed' as const, kind: 'undo, which failed'})),
	];

	return (
		<div id="progress" class="scroll" tabIndex={0}>
			{lines.length === 0 && <p class="quiet">No step has finished yet.</p>}
			{lines.map(({name, status, kind, error}) => (
				<div>
					<h3>
						<Mark status={status} />
						<span class="name">{name}</span>
						<span class="kind">{kind}</span>
					</h3>
					{error && <ErrorReport error={error} />}
				</div>
			))}
		</div>
	);
}

export function JobDetails({
	address,
	revision,
	onChanged,
}: {
	readonly address: Address | undefined;
	readonly revision: number;
	readonly onChanged: () => void;
}): JSX.Element {
	const {value: job, isGone, problem} = usePolled<JobView>('job', address, 1000, revision);
	const at = (time: number | undefined): string | undefined => (time === undefined ? undefined : moment(time));
	return (
		<section class="details" aria-label="Job">
			{address === undefined && (
				<Empty title="No job is open">Choose one to see its steps, and to retry or cancel it.</Empty>
			)}
			{isGone && <Empty title="This job is no longer kept" />}
			{problem !== undefined && <p class="notice failed">{`The job cannot be read. ${problem}`}</p>}
			{job && !isGone && (
				<>
					<div class="heading">
						<h2>
							<span class="name">{job.event}</span>
							<Badge status={job.status} />
						</h2>
						<Facts
							facts={{
								Id: <span class="id">{job.id}</span>,
								Queued: at(job.submittedAt),
								Started: at(job.startedAt),
								Finished: at(job.finishedAt),
								Now: waitOf(job),
								Cancelled: job.isCancelled ? 'yes' : undefined,
							}}
						/>
						<Actions job={job} onChanged={onChanged} />
					</div>
					<Progress job={job} />
				</>
			)}
		</section>
	);
}
