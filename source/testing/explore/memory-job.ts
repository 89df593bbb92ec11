import {readCheckpoints} from '../../queue/format/checkpoints.js';
import {Codec} from '../../queue/format/codec.js';
import {fields, formatVersion, type JobRecord} from '../../queue/format/records.js';
import {JobJournal} from '../../queue/worker/job-journal.js';
import {generateId} from '../../common/ids.js';
import type {UntypedState} from '../../common/lineage.js';
import {noop} from '../../common/promises.js';
import {outerPathOf} from '../../executor/running/step-watcher.js';
import type {Scenario} from './scenario.js';

const unstorable = (cause: unknown): TypeError =>
	new TypeError(
		`${(cause as Error).message}\nWork can only resume after a crash if its data can be stored. `
			+ 'If it never runs on a queue, give `explore` the option {crashes: false}.',
		{cause},
	);

/** A journal warns of steps that a crash has cut off from their checkpoints, which here is the point. */
const silent = {error: noop, warn: noop};

/** A job whose fields are in memory instead of a store. The journal and the stored format are a worker's own. */
export class MemoryJob {
	/**
	There if the Work gave something that cannot be stored. It would fail in every scenario then, and prove nothing.
	*/
	problem: TypeError | undefined;
	readonly #scenario: Scenario;
	readonly #record: JobRecord;
	readonly #fields = new Map<string, string>();
	readonly #codec: Codec;
	/** The fields that were ever written. Those of a round go when it is over. */
	readonly #written = new Set<string>();
	#wasTaken = false;

	constructor(scenario: Scenario) {
		const key = generateId();
		this.#scenario = scenario;
		this.#codec = new Codec(scenario.classes);
		try {
			const state = scenario.state && this.#codec.encode('state', {...scenario.state}, Infinity);
			this.#record = {
				format: formatVersion,
				key,
				event: 'explore',
				id: key,
				maxBytes: Infinity,
				input: this.#codec.encode('input', scenario.input, Infinity),
				state,
			};
		} catch (error) {
			throw unstorable(error);
		}
	}

	/** What one process works from. Once that is `lost`, it stores nothing more. */
	take(holder: {readonly lost: boolean}): {journal: JobJournal; input: unknown; state: UntypedState | undefined} {
		const write = async (written: Readonly<Record<string, string>>, removed: readonly string[] = []): Promise<void> => {
			if (!holder.lost) {
				removed.forEach(field => this.#fields.delete(field));
				Object.entries(written).forEach(([field, text]) => this.#fields.set(field, text));
				Object.keys(written).forEach(field => this.#written.add(field));
			}
		};

		const writer = {
			get lost() {
				return holder.lost;
			},
			write,
			writeAboutUndo: write,
		};

		const {input, state} = this.#record;
		const journal = new JobJournal(
			writer,
			this.#record,
			this.#scenario.work,
			this.#wasTaken ? readCheckpoints(Object.fromEntries(this.#fields)) : undefined,
			{logger: silent, codec: this.#codec},
		);
		journal.save = this.#notingProblems(journal.save.bind(journal));
		journal.saveDecision = this.#notingProblems(journal.saveDecision.bind(journal));

		this.#wasTaken = true;
		return {
			journal,
			input: this.#codec.decode(input),
			state: state === undefined ? undefined : (this.#codec.decode(state) as UntypedState),
		};
	}

	cancel(): void {
		this.#fields.set(fields.cancelled, '1');
	}

	/** Whether the step has a checkpoint, or one that it is nested in has. */
	hasCheckpoint(path: string | undefined): boolean {
		return path !== undefined && (this.#written.has(fields.step + path) || this.hasCheckpoint(outerPathOf(path)));
	}

	#notingProblems<Given extends unknown[]>(save: (...given: Given) => Promise<void>): typeof save {
		return (...given) =>
			save(...given).catch((error: unknown) => {
				this.problem ??= unstorable(error);
				throw error;
			});
	}
}
