import {type Logger, logError} from '../../common/logger.js';

/** Longer than the longest wait between two tries, so that a problem that goes on never looks new. */
const quietTime = 3000;

/** Logs each kind of problem once for as long as it lasts, however many commands and connections meet it. */
export class ProblemLog {
	readonly #logger: Logger;
	readonly #lastSeen = new Map<string, number>();

	constructor(logger: Logger) {
		this.#logger = logger;
	}

	/** @param lasts For how long the problem counts as the same one without being seen again. */
	note(kind: string, message: string, error: Error, lasts = quietTime): void {
		const now = performance.now();
		if (now - (this.#lastSeen.get(kind) ?? -Infinity) >= lasts) {
			logError(this.#logger, message, error);
		}

		this.#lastSeen.set(kind, now);
	}

	end(kind: string): void {
		this.#lastSeen.delete(kind);
	}
}
