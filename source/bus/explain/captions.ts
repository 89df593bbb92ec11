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

const pacingNotes = ({perKey, debounce, batch}: Partial<ExplainedEntry> = {}): Array<string | false> => [
	perKey !== undefined && `${perKey} at once for each key`,
	debounce !== undefined && `debounce ${debounce.wait} ms`,
	debounce !== undefined && debounce.maxWait !== Infinity && `at most ${debounce.maxWait} ms`,
	batch !== undefined && `batch of ${batch.size} or ${batch.wait} ms`,
];

export function entryCaption(entry: ExplainedEntry, emitted: Explanation['event']): string {
	const {name, event, priority, group, disabled, on} = entry;
	return caption(
		name,
		on === 'failure' && 'on failure',
		event !== emitted && `on ${String(event)}`,
		...pacingNotes(entry),
		priority !== 0 && `priority ${priority}`,
		group !== undefined && `group ${group}`,
		disabled && 'disabled',
	);
}

export function stageCaption({name, entries}: ExplainedStage): string {
	const work = name === 'work' ? entries[0] : undefined;
	return caption(
		stageTitles[name],
		...pacingNotes(work),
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
	const {name, retry, timeout, undo, detached, waitsFor, until, kind, concurrency = 1, delay, rate} = step;
	const sleeps =
		typeof until === 'number' ? `sleeps ${until} ms` : `sleeps${until ? ` until ${until.toISOString()}` : ''}`;
	return caption(
		name,
		kind ?? false,
		concurrency > 1 && `${concurrency} at once`,
		delay !== undefined && (delay === 'varying' ? 'varying delay' : `delay ${delay} ms`),
		waitsFor === 'time' && sleeps,
		waitsFor === 'message' && 'waits for its message',
		rate !== undefined
			&& `rate ${rate.intervalCap} in ${rate.interval} ms${rate.key === undefined ? '' : ` for ${rate.key}`}`,
		retry !== undefined && `retry ${retry}`,
		timeout !== undefined && `timeout ${timeout} ms`,
		undo && 'undo',
		detached && 'detached',
	);
}
