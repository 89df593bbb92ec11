import {type Logger, logWarning} from './logger.js';

/** How many letters have to be added, removed, changed or swapped with their neighbour. */
export function editDistance(from: string, to: string): number {
	const rows = [Array.from({length: to.length + 1}, (_, column) => column)];
	for (let row = 0; row < from.length; row++) {
		const [costs, above] = [[row + 1], rows[row]!];
		for (let column = 0; column < to.length; column++) {
			const swapped =
				row > 0 && from[row] === to[column - 1] && from[row - 1] === to[column]
					? rows[row - 1]![column - 1]! + 1
					: Infinity;
			costs.push(
				Math.min(
					costs[column]! + 1,
					above[column + 1]! + 1,
					above[column]! + (from[row] === to[column] ? 0 : 1),
					swapped,
				),
			);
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

/** Advice for each key of an object that is none of the real ones, and yet close to one. Other keys are the user's own business. */
function nearMisses(object: object, real: ReadonlySet<string>): string[] {
	const advice: string[] = [];
	for (const key in object) {
		if (!real.has(key) && key.length < 40) {
			const [nearest] = Array.from(real, name => ({name, distance: editDistance(stem(key), stem(name))})).sort(
				(a, b) => a.distance - b.distance,
			);
			if (nearest!.distance <= Math.min(Math.floor((nearest!.name.length - 1) / 3), 2)) {
				advice.push(`has \`${key}\`, which is ignored. Did you mean \`${nearest!.name}\`?`);
			}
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
		for (const advice of nearMisses(object, real)) {
			const message = `${subject()} ${advice}`;
			if (!this.#given.has(message) && this.#given.size < mostRemembered) {
				this.#given.add(message);
				logWarning(this.#logger, message);
			}
		}
	}
}

export function warnOfNearMisses(
	logger: Logger,
	object: object,
	real: ReadonlySet<string>,
	subject: () => string,
): void {
	for (const advice of nearMisses(object, real)) {
		logWarning(logger, `${subject()} ${advice}`);
	}
}
