import {branchCaption} from '../bus/explain/captions.js';
import type {ExplainedEntry, ExplainedStage, ExplainedStep, Explanation} from '../bus/explain/explanation.js';
import {label} from './text.js';
import type {PlanNode, PlanView} from './views.js';

const maxNodes = 500;

const titles: Record<ExplainedStage['name'], string> = {
	limit: 'Limit',
	before: 'Before hooks',
	any: 'Handlers of every event',
	pattern: 'Pattern handlers',
	handlers: 'Handlers',
	listeners: 'Listeners',
	work: 'Work',
	after: 'After hooks',
	subscribers: 'Subscribers, on success',
	error: 'Error handlers, on failure',
};

const units = [
	['d', 86_400_000],
	['h', 3_600_000],
	['min', 60_000],
	['s', 1000],
] as const;

function lengthOfTime(milliseconds: number): string {
	const [unit, size] = units.find(([, size]) => milliseconds >= size && milliseconds % size === 0) ?? ['ms', 1];
	return `${milliseconds / size} ${unit}`;
}

function titleOf(stage: ExplainedStage['name'], entries: readonly ExplainedEntry[]): string {
	return entries.some(({on}) => on === 'failure') ? 'Subscribers' : titles[stage];
}

const given = (...notes: Array<string | false>): string[] => notes.filter(note => note !== false);

function stepNotes(step: ExplainedStep): string[] {
	const {retry, timeout, undo, detached, waitsFor, until, kind, concurrency = 1, delay, rate} = step;
	const sleeps =
		until === undefined
			? 'sleeps'
			: `sleeps ${typeof until === 'number' ? lengthOfTime(until) : `until ${until.toISOString()}`}`;
	return given(
		kind ?? false,
		concurrency > 1 && `${concurrency} at once`,
		delay !== undefined && (delay === 'varying' ? 'varying delay' : `delay ${lengthOfTime(delay)}`),
		waitsFor === 'time' && sleeps,
		waitsFor === 'message' && 'waits for a message',
		rate !== undefined
			&& `rate ${rate.intervalCap} in ${lengthOfTime(rate.interval)}${rate.key === undefined ? '' : ` for ${label(rate.key)}`}`,
		retry !== undefined && `retry ${retry}`,
		timeout !== undefined && timeout !== Infinity && `timeout ${lengthOfTime(timeout)}`,
		undo && 'undo',
		detached && 'detached',
	);
}

const pacingNotes = ({perKey, debounce, batch}: Partial<ExplainedEntry> = {}): string[] =>
	given(
		perKey !== undefined && `${perKey} at once for each key`,
		debounce !== undefined && `debounce ${lengthOfTime(debounce.wait)}`,
		debounce !== undefined && debounce.maxWait !== Infinity && `at most ${lengthOfTime(debounce.maxWait)}`,
		batch !== undefined && `batch of ${batch.size} or ${lengthOfTime(batch.wait)}`,
	);

/** Turns an explanation into the boxes of a diagram, of which there are only so many. */
export function planView({event, disabled, skipped, stages, work}: Explanation): PlanView {
	const opened = new Set<ExplainedStep>();
	let room = maxNodes;

	function nodesOf<Item>(items: readonly Item[], nodeOf: (item: Item) => PlanNode): PlanNode[] {
		const shown = items.slice(0, room);
		room -= shown.length;
		const rest = {name: `and ${items.length - shown.length} more`, notes: [], waits: false, disabled: false, sides: []};
		return [...shown.map(nodeOf), ...(shown.length < items.length ? [rest] : [])];
	}

	function stepNode(step: ExplainedStep): PlanNode {
		const sides = [
			...step.branches.map(({key, steps}) => ({
				kind: 'branch' as const,
				label: branchCaption(step, label(key)),
				steps,
			})),
			...(step.error.length > 0
				? [
						{
							kind: 'error' as const,
							label: step.errorTakesOver ? 'on error, instead of the rest' : 'on error',
							steps: step.error,
						},
					]
				: []),
			...step.tasks.map(steps => ({kind: 'task' as const, label: 'task', steps})),
		];

		// A step that is reached in several ways is opened once, or the diagram could grow exponentially.
		const isRepeated = opened.has(step) && sides.length > 0;
		opened.add(step);
		return {
			name: label(step.name),
			notes: [...stepNotes(step), ...given(isRepeated && 'as above')],
			waits: step.waitsFor !== undefined,
			disabled: false,
			sides: isRepeated ? [] : sides.map(({steps, ...side}) => ({...side, nodes: nodesOf(steps, stepNode)})),
		};
	}

	function entryNode(entry: ExplainedEntry): PlanNode {
		const node = {
			name: label(entry.name),
			notes: given(
				entry.on === 'failure' && 'on failure',
				entry.event !== event && `on ${label(entry.event)}`,
				entry.priority !== 0 && `priority ${entry.priority}`,
				entry.group !== undefined && `group ${label(entry.group)}`,
				...pacingNotes(entry),
				entry.disabled && 'disabled',
			),
			waits: false,
			disabled: entry.disabled,
			sides: [],
		};

		// A subscriber that is one step is one box.
		if (entry.work?.length === 1 && entry.work[0]!.name === entry.name) {
			const step = stepNode(entry.work[0]!);
			return {...step, notes: [...step.notes, ...node.notes], disabled: entry.disabled};
		}

		return entry.work === undefined
			? node
			: {...node, sides: [{kind: 'work', label: 'its Work', nodes: nodesOf(entry.work, stepNode)}]};
	}

	return {
		event: label(event),
		disabled,
		skipped,
		stages: stages.map(({name, entries}) => {
			const isOff = name === 'work' && entries[0]!.disabled;
			return {
				name,
				title: [
					titleOf(name, entries),
					...(name === 'work' ? pacingNotes(entries[0]) : []),
					...given(isOff && 'disabled'),
				].join(', '),
				nodes:
					name === 'work' ? nodesOf(work, step => ({...stepNode(step), disabled: isOff})) : nodesOf(entries, entryNode),
			};
		}),
	};
}
