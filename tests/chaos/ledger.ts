import {appendFileSync, closeSync, existsSync, fstatSync, openSync, readSync, writeFileSync} from 'node:fs';
import path from 'node:path';

/**
The world outside the store: one file that all processes append to, so that its lines are in the order things happened and
outlive a killed worker. Every entry has a `type`, and `by`, the process that wrote it.

| type | Further fields | Means |
|---|---|---|
| `submit` | `job` | a caller is about to submit it |
| `begin` | `job`, `step`, `key` | a step was called |
| `effect` | the same | it has changed the world |
| `hold` | the same | it waits for `release(job)`, or for its signal |
| `end` | the same, `isLate` | it returns, late if its signal has fired |
| `book` | `job` | the transactional step has written its row, and not committed it |
| `sleep` | `job` | its sleep begins, so the step before that is stored |
| `undo` | the same, `receipt` | its effect was taken back |
| `heard` | `job`, `subscriber`, `delivery`, `receipts` | a subscriber ran, with that `context.key` and result |
| `collected` | `job`, `subscriber`, `delivery`, `jobs` | a batch or a burst ran, with these jobs as its input |
| `enter`, `leave` | `job` | the subscriber with a `perKey` began, and ended |
| `call` | `job` | the subscriber with a `rate` ran |
| `fault` | `kind`, `worker` | a fault begins |
| `log` | `message` | a logger was told |
*/
export function openLedger(directory, by) {
	const file = path.join(directory, 'ledger.jsonl');
	const entries = [];
	const byJob = new Map();
	let offset = 0;

	function catchUp() {
		const descriptor = openSync(file, 'a+');
		const buffer = Buffer.alloc(fstatSync(descriptor).size - offset);
		readSync(descriptor, buffer, 0, buffer.length, offset);
		closeSync(descriptor);
		const whole = buffer.lastIndexOf('\n') + 1;
		offset += whole;
		for (const line of buffer.toString('utf8', 0, whole).split('\n').filter(Boolean)) {
			const entry = {...JSON.parse(line), at: entries.length};
			entries.push(entry);
			byJob
				.set(entry.job, byJob.get(entry.job) ?? [])
				.get(entry.job)
				.push(entry);
		}
	}

	const write = (type, fields) => appendFileSync(file, `${JSON.stringify({type, by, ...fields, time: Date.now()})}\n`);
	const log = (message, error) => write('log', {message: `${message} ${error ?? ''}`.slice(0, 300)});

	return {
		file,
		write,
		logger: {error: log, warn: log},
		/** All entries, each with its position as `at`. */
		all() {
			catchUp();
			return entries;
		},
		of(job) {
			catchUp();
			return byJob.get(job) ?? [];
		},
		release: job => writeFileSync(path.join(directory, `release-${job}`), ''),
		isReleased: job => existsSync(path.join(directory, `release-${job}`)),
	};
}

/** The effects that stand. As in a service with idempotency keys, a key takes effect once, and never again after its undo. */
export function effectsInPlace(entries) {
	const undone = new Set(entries.filter(({type}) => type === 'undo').map(({key}) => key));
	const effects = entries.filter(({type, key}) => type === 'effect' && !undone.has(key));
	return [...new Map(effects.map(effect => [effect.key, effect])).values()];
}
