import type {ExplainedEntry, ExplainedStage, ExplainedStep, Explanation} from './explanation.js';

const stageTitles: Record<ExplainedStage['name'], string> = {
	limit: 'limit',
	before: 'before hooks',
	any: 'ANY_EVENT handlers',
	pattern: 'pattern handlers',
	handlers: 'handlers',
	listeners: 'listeners',
	work: 'Work',
	after: 'after hooks',
	subscribers: 'subscribers',
	error: 'error handlers',
};

function caption(name: string, ...notes: Array<string | false>): string {
	const given = notes.filter(note => note !== false);
	return given.length === 0 ? name : `${name} (${given.join(', ')})`;
}

export const eventCaption = ({event, disabled, skipped}: Explanation): string =>
	caption(String(event), disabled && 'disabled', skipped && 'skipped');

export function entryCaption(
	{name, event, priority, group, disabled, on}: ExplainedEntry,
	emitted: Explanation['event'],
): string {
	return caption(
		name,
		on === 'failure' && 'on failure',
		event !== emitted && `on ${String(event)}`,
		priority !== 0 && `priority ${priority}`,
		group !== undefined && `group ${group}`,
		disabled && 'disabled',
	);
}

export function stageCaption({name, entries}: ExplainedStage): string {
	const work = name === 'work' ? entries[0] : undefined;
	return caption(
		stageTitles[name],
		work?.group !== undefined && `group ${work.group}`,
		work?.disabled === true && 'disabled',
	);
}

/** Names one of the sequences that a step holds. */
export function branchCaption({kind}: ExplainedStep, key: string): string {
	if (kind === undefined) {
		return `branch ${key}`;
	}

	return kind === 'branch' ? `if ${key}` : `each ${key}`;
}

export function stepCaption(step: ExplainedStep): string {
	const {name, retry, timeout, undo, detached, waitsFor, until, kind, concurrency = 1, delay} = step;
	const sleeps =
		typeof until === 'number' ? `sleeps ${until} ms` : `sleeps${until ? ` until ${until.toISOString()}` : ''}`;
	return caption(
		name,
		kind ?? false,
		concurrency > 1 && `${concurrency} at once`,
		delay !== undefined && (delay === 'varying' ? 'varying delay' : `delay ${delay} ms`),
		waitsFor === 'time' && sleeps,
		waitsFor === 'message' && 'waits for its message',
		retry !== undefined && `retry ${retry}`,
		timeout !== undefined && `timeout ${timeout} ms`,
		undo && 'undo',
		detached && 'detached',
	);
}
