import {type Logger, logWarning} from './logger.js';

/** How many letters have to be added, removed, changed or swapped with their neighbour. */
export function editDistance(from: string, to: string): number {
	const rows = [Array.from({length: to.length + 1}, (_, column) => column)];
	for (let row = 0; row < from.length; row++) {
		const above = rows[row]!;
		const costs = [row + 1];
		for (let column = 0; column < to.length; column++) {
			const added = costs[column]! + 1;
			const removed = above[column + 1]! + 1;
			const changed = above[column]! + (from[row] === to[column] ? 0 : 1);
			const isSwap = row > 0 && from[row] === to[column - 1] && from[row - 1] === to[column];
			const swapped = isSwap ? rows[row - 1]![column - 1]! + 1 : Infinity;
			costs.push(Math.min(added, removed, changed, swapped));
		}

		rows.push(costs);
	}

	return rows.at(-1)!.at(-1)!;
}

/** Sets aside case, separators, plurals and the usual additions, as in `maxRetries` and `timeout_ms`. */
const stem = (name: string): string =>
	name
		.toLowerCase()
		.replaceAll(/[-_]|^max(?=.{4})|ms$/g, '')
		.replace(/ies$/, 'y')
		.replace(/s$/, '');

/** What other libraries call our options, where ignoring one would lose an undo or do something twice. */
const foreignNames: Readonly<Record<string, string>> = {
	jobId: 'id',
	attempts: 'retry',
	compensate: 'undo',
	rollback: 'undo',
	idempotencyKey: 'key',
	rateLimit: 'rate',
	throttle: 'rate',
	tz: 'timezone',
	tx: 'transaction',
	trx: 'transaction',
	client: 'transaction',
};

/** Options that are easily put in the wrong place, where to ignore them would lift a limit in silence. */
const homes = new Map([
	['perKey', '`work` and `subscribe`'],
	['debounce', '`subscribe` and `listen`'],
	['batch', '`subscribe`'],
]);

/** The real name that a key is close to, if there is one. */
function meantBy(key: string, real: ReadonlySet<string>): string | undefined {
	if (key.length >= 40) {
		return undefined;
	}

	if (real.has(foreignNames[key]!)) {
		return foreignNames[key];
	}

	const candidates = Array.from(real, name => ({name, distance: editDistance(stem(key), stem(name))}));
	const {name, distance} = candidates.sort((a, b) => a.distance - b.distance)[0]!;
	const tolerance = Math.min(Math.floor((name.length - 1) / 3), 2);
	return distance <= tolerance ? name : undefined;
}

/**
Advice for the keys of an object that are none of the real ones.

@param method Given if the object is the options of a method that knows all of its own. Otherwise a key that is close to
no real one is the user's own business.
*/
function adviceFor(object: object, real: ReadonlySet<string>, method?: string): string[] {
	const advice: string[] = [];
	for (const key in object) {
		if (real.has(key)) {
			continue;
		}

		const meant = meantBy(key, real);
		if (meant !== undefined) {
			advice.push(`has \`${key}\`, which is ignored. Did you mean \`${meant}\`?`);
		} else if (homes.has(key)) {
			advice.push(`has \`${key}\`, which is ignored. It is an option of ${homes.get(key)}.`);
		} else if (method !== undefined && (object as Record<string, unknown>)[key] !== undefined) {
			advice.push(`has \`${key}\`, which is ignored. It is not an option of \`${method}\`.`);
		}
	}

	return advice;
}

/** For what is given anew with every call, and so has no registration to be warned of once. */
const mostRemembered = 1000;

/** Gives each warning once. */
export class Warnings {
	readonly #logger: Logger;
	readonly #given = new Set<string>();

	constructor(logger: Logger) {
		this.#logger = logger;
	}

	ofNearMisses(object: object, real: ReadonlySet<string>, subject: () => string): void {
		this.#give(adviceFor(object, real), subject);
	}

	ofUnknownOptions(method: string, options: object, real: ReadonlySet<string>, subject: () => string): void {
		this.#give(adviceFor(options, real, method), subject);
	}

	once(message: string): void {
		if (!this.#given.has(message) && this.#given.size < mostRemembered) {
			this.#given.add(message);
			logWarning(this.#logger, message);
		}
	}

	#give(allAdvice: readonly string[], subject: () => string): void {
		for (const advice of allAdvice) {
			this.once(`${subject()} ${advice}`);
		}
	}
}

export function warnOfNearMisses(
	logger: Logger,
	object: object,
	real: ReadonlySet<string>,
	subject: () => string,
): void {
	for (const advice of adviceFor(object, real)) {
		logWarning(logger, `${subject()} ${advice}`);
	}
}

export function warnOfUnknownOptions(
	logger: Logger,
	method: string,
	options: object,
	real: ReadonlySet<string>,
	subject: () => string,
): void {
	for (const advice of adviceFor(options, real, method)) {
		logWarning(logger, `${subject()} ${advice}`);
	}
}
