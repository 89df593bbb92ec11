import type {JSX} from 'preact';
import {useState} from 'preact/hooks';
import type {JobView} from '../views.js';
import {ask} from './server.js';

const answers = {
	retry: ['Queued again.', 'Nothing was retried: the job is no longer a failed one.'],
	cancel: ['Cancelled. Its finished steps are undone.', 'Nothing was cancelled: the job had finished.'],
} as const;

export function JobActions({
	queue,
	job: {event, id, status, isCancelled},
	onChanged,
}: {
	readonly queue: string;
	readonly job: JobView;
	readonly onChanged: () => void;
}): JSX.Element {
	const [stage, setStage] = useState<'ready' | 'confirming' | 'busy'>('ready');
	const [message, setMessage] = useState('');

	async function act(action: 'retry' | 'cancel'): Promise<void> {
		setStage('busy');
		try {
			setMessage(answers[action][(await ask<boolean>('POST', action, {queue, event, id})) ? 0 : 1]);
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
				<button
					class={isCancelled ? undefined : 'primary'}
					disabled={stage === 'busy'}
					onClick={() => void act('retry')}
				>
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
