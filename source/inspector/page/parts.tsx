import type {ComponentChildren, JSX} from 'preact';
import type {ErrorView, JobStatus, RunStatus} from '../views.js';

type Status = RunStatus | JobStatus;

const marks: Record<Status, string> = {
	completed: 'M3.5 8.5l3 3 6-7',
	failed: 'M4 4l8 8M12 4l-8 8',
	aborted: 'M8 3v6M8 12.5v.1',
	stopped: 'M4.5 4.5h7v7h-7z',
	skipped: 'M4 8h8',
	suspended: 'M5.5 4v8M10.5 4v8',
	running: 'M5 3.5v9l7.5-4.5z',
	waiting: 'M3 8h.1M8 8h.1M13 8h.1',
	delayed: 'M8 2.5a5.5 5.5 0 1 0 .01 0M8 5.5V8l2 1',
};

/** Each status has a shape as well as a colour. */
export function Mark({status}: {readonly status: Status}): JSX.Element {
	return (
		<svg class={`mark ${status}`} viewBox="0 0 16 16" role="img" aria-label={status}>
			<path d={marks[status]} />
		</svg>
	);
}

export function Badge({status}: {readonly status: Status}): JSX.Element {
	return <span class={`badge ${status}`}>{status}</span>;
}

export function Empty({title, children}: {readonly title: string; readonly children?: ComponentChildren}): JSX.Element {
	return (
		<div class="empty">
			<strong>{title}</strong>
			{children}
		</div>
	);
}

export function Facts({facts}: {readonly facts: Readonly<Record<string, ComponentChildren>>}): JSX.Element {
	return (
		<dl class="facts">
			{Object.entries(facts)
				.filter(([, value]) => value !== undefined)
				.map(([name, value]) => (
					<div key={name}>
						<dt>{name}</dt>
						<dd>{value}</dd>
					</div>
				))}
		</dl>
	);
}

const isForeign = (frame: string): boolean => /node_modules|node:|<anonymous>\)$/.test(frame);

export function ErrorReport({
	error,
	isCause = false,
}: {
	readonly error: ErrorView;
	readonly isCause?: boolean;
}): JSX.Element {
	return (
		<div class="error">
			<p>{isCause ? `Caused by ${error.title}` : error.title}</p>
			{error.stack !== '' && (
				<pre>
					{error.stack.split('\n').map(frame => (
						<span class={isForeign(frame) ? 'quiet' : undefined}>{`${frame}\n`}</span>
					))}
				</pre>
			)}
			{error.causes.map(cause => (
				<ErrorReport error={cause} isCause />
			))}
		</div>
	);
}
