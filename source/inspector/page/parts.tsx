import type {ComponentChildren, JSX} from 'preact';
import type {ErrorView, RunRow} from '../views.js';
import {plural} from '../words.js';

export type Status = RunRow['status'] | 'undone' | 'gone' | 'message';

const marks: Record<Status, string> = {
	completed: 'M3.5 8.5l3 3 6-7',
	failed: 'M4 4l8 8M12 4l-8 8',
	aborted: 'M8 3v6M8 12.5v.1',
	stopped: 'M4.5 4.5h7v7h-7z',
	skipped: 'M4 8h8',
	suspended: 'M5.5 4v8M10.5 4v8',
	running: 'M5 3.5v9l7.5-4.5z',
	waiting: 'M3 8h.1M8 8h.1M13 8h.1',
	queued: 'M3 8h9M9 4.5L12.5 8 9 11.5',
	cancelled: 'M8 2.5a5.5 5.5 0 1 0 .01 0M4.2 11.8l7.6-7.6',
	undone: 'M6 3L3 6l3 3M3 6h6.5a3.5 3.5 0 0 1 0 7H7',
	gone: 'M4 8h8',
	message: 'M2.5 4h11v8h-11zM3 4.5L8 9l5-4.5',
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

/** Each stretch of frames that are not the application's folds into one line. */
function Stack({error: {stack, folded = []}}: {readonly error: ErrorView}): JSX.Element {
	const stretches: Array<{isFolded: boolean; frames: string[]}> = [];
	for (const [position, frame] of stack.split('\n').entries()) {
		const isFolded = folded.includes(position);
		if (stretches.at(-1)?.isFolded !== isFolded) {
			stretches.push({isFolded, frames: []});
		}

		stretches.at(-1)!.frames.push(frame);
	}

	return (
		<div class="stack">
			{stretches.map(({isFolded, frames}) =>
				isFolded ? (
					<details class="quiet">
						<summary>{`${plural(frames.length, 'frame')} of chainbus and Node`}</summary>
						<pre>{frames.join('\n')}</pre>
					</details>
				) : (
					<pre>{frames.join('\n')}</pre>
				),
			)}
		</div>
	);
}

export function Payload({
	title,
	text,
}: {
	readonly title: string;
	readonly text: string | undefined;
}): JSX.Element | null {
	return text === undefined ? null : (
		<div class="payload">
			<h4>{title}</h4>
			<pre>{text}</pre>
		</div>
	);
}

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
			{error.stack !== '' && <Stack error={error} />}
			{error.causes.map(cause => (
				<ErrorReport error={cause} isCause />
			))}
		</div>
	);
}
