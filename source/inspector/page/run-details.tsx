import type {JSX} from 'preact';
import {useEffect, useState} from 'preact/hooks';
import type {Overview, RunView, SpanView} from '../views.js';
import {count, duration, moment} from './format.js';
import {Back, Link, LinkToJob} from './links.js';
import {List} from './list.js';
import {Badge, Empty, ErrorReport, Facts, Mark, Payload, type Status} from './parts.js';
import {usePolled} from './server.js';

type ShownSpan = Omit<SpanView, 'status'> & {readonly status: Status};

/** A tick beside an enqueue would look like the success of its job. */
function spansOf({spans, job, status}: RunView): readonly ShownSpan[] {
	const isEnqueued = status === 'queued' || job?.outcome !== undefined;
	const isHandOver = ({kind, depth}: SpanView): boolean =>
		depth === 0 || (kind === 'work' && depth === 1) || kind === 'send';
	return spans.map(span =>
		isEnqueued && span.status === 'completed' && isHandOver(span) ? {...span, status: 'queued'} : span,
	);
}

const kindOf = ({kind, attempt}: ShownSpan): string => (kind === 'attempt' ? `attempt ${attempt}` : kind);

const endOf = ({start, duration}: ShownSpan): number => start + duration;

/**
A subscriber that sleeps for days would shrink its run to nothing, so what ends much later is cut off until it is
selected.
*/
function scaleOf(spans: readonly ShownSpan[], selected: ShownSpan): number {
	const needed = Math.max(0.001, endOf(spans[0]!), endOf(selected));
	return Math.max(needed, ...spans.map(endOf).filter(end => end <= 2 * needed));
}

function Bar({span, total}: {readonly span: ShownSpan; readonly total: number}): JSX.Element {
	const percentOf = (time: number): number => Math.min(100, (100 * time) / total);
	const left = percentOf(span.start);
	const right = percentOf(endOf(span));
	return (
		<>
			<span class="label" style={{paddingLeft: `${Math.min(span.depth, 10) * 12}px`}} title={span.name}>
				<Mark status={span.kind === 'undo' && span.status === 'completed' ? 'undone' : span.status} />
				<span class="name">{span.kind === 'work' ? 'Work' : span.name}</span>
				{span.kind !== 'work' && <span class="kind">{kindOf(span)}</span>}
			</span>
			<span class={endOf(span) > total ? 'track cut' : 'track'}>
				<span
					class={`bar ${span.status} bar-${span.kind.replace(' ', '-')}`}
					style={{left: `${left}%`, width: `${right - left}%`}}
				/>
			</span>
			<span class="figure">{duration(span.duration)}</span>
		</>
	);
}

function SpanDetails({
	span,
	root,
	showsData,
}: {
	readonly span: ShownSpan;
	readonly root: ShownSpan;
	readonly showsData: boolean;
}): JSX.Element {
	const payloads =
		span.data === undefined
			? {[`Data of ${root.name}`]: root.data, [`Result of ${root.name}`]: root.result}
			: {Data: span.data, Result: span.result};
	return (
		<section id="span" class="scroll" aria-label="Selected part" tabIndex={0}>
			<h3>
				<span class="name">{span.name}</span>
				<span class="kind">{`${kindOf(span)}, at ${duration(span.start)}, for ${duration(span.duration)}`}</span>
				<Badge status={span.status} />
			</h3>
			{span.error && <ErrorReport error={span.error} />}
			{Object.entries(payloads).map(([title, text]) => (
				<Payload key={title} title={title} text={text} />
			))}
			{!showsData && <p class="quiet">Payloads are hidden. To see them, start the inspector with showData: true.</p>}
		</section>
	);
}

type Props = {
	readonly runKey: number | undefined;
	readonly overview: Overview;
	readonly onEvent: (event: string) => void;
};

/** It opens on the handler or attempt in which the run's error began. */
export function RunDetails({runKey, overview: {showsData, queues}, onEvent}: Props): JSX.Element {
	const {value: run, isGone} = usePolled<RunView>('run', runKey === undefined ? undefined : {key: String(runKey)}, 500);
	const [chosen, setChosen] = useState<number>();

	useEffect(() => {
		if (run !== undefined) {
			onEvent(run.event);
		}
	}, [run?.event]);

	if (run === undefined) {
		return (
			<section class="details" aria-label="Run">
				{runKey === undefined && (
					<Empty title="No run is open">
						Choose one to see its handlers, attempts, undos and children. A failed run opens at what failed.
					</Empty>
				)}
				{isGone && (
					<Empty title="This run has left the history">
						Newer runs have taken its place, or it was a run of another process.
						<Back change={{run: ''}}>All runs</Back>
					</Empty>
				)}
			</section>
		);
	}

	const {parent} = run;
	const spans = spansOf(run);
	const span = spans.find(({key}) => key === (chosen ?? run.culprit)) ?? spans[0]!;
	const total = scaleOf(spans, span);
	return (
		<section class="details" aria-label="Run">
			<div class="heading">
				<Back change={{run: ''}}>All runs</Back>
				<h2>
					<span class="name">{run.name}</span>
					<Badge status={run.status} />
				</h2>
				<Facts
					facts={{
						Started: moment(run.startedAt),
						Took: duration(run.duration),
						Id: run.id === run.runId ? undefined : <span class="id">{run.id}</span>,
						Run: <span class="id">{run.runId}</span>,
						Parent: parent && <Link to={{view: 'runs', run: String(parent.key)}}>{parent.name}</Link>,
						Job: run.job && <LinkToJob job={run.job} queues={queues} />,
					}}
				/>
			</div>
			<div class="axis" aria-hidden="true">
				<span />
				<span class="ticks">
					{['0', duration(total / 2), duration(total)].map(tick => (
						<span>{tick}</span>
					))}
				</span>
			</div>
			<List
				id="waterfall"
				label="Waterfall"
				items={spans}
				selected={span.key}
				keyOf={({key}) => key}
				onSelect={({key}) => setChosen(key)}
			>
				{one => <Bar span={one} total={total} />}
			</List>
			{run.omitted > 0 && (
				<p class="notice">{`${count(run.omitted)} further parts of this run or its relatives were not kept.`}</p>
			)}
			<SpanDetails span={span} root={spans[0]!} showsData={showsData} />
		</section>
	);
}
