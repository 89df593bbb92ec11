import {maxTime} from '../../common/time.js';
import {cancelledError} from '../../executor/contract/work-executor.js';
import type {Work, WorkDefinition} from '../../executor/definition/work.js';
import type {Execution} from '../../executor/running/execution.js';
import type {Checkpoint, Decision, FailedStep, Finished, Journal, StepEnd} from '../../executor/running/journal.js';
import type {Wait} from '../../executor/running/waiting.js';
import {type Checkpoints, checkResumable} from '../format/checkpoints.js';
import type {Codec} from '../format/codec.js';
import {
	decisionField,
	type DecisionRecord,
	fields,
	formatVersion,
	type JobRecord,
	type ResultRecord,
	type StepRecord,
	type WaitRecord,
} from '../format/records.js';
import {CommitJournal} from './commit-journal.js';
import type {JobWriter} from './job-writer.js';
import {NestedFields} from './nested-fields.js';
import {OutputEncoder} from './output-encoder.js';
import {StepRecords} from './step-records.js';
import {keyAfter, UndoJournal, type UndoJournalSetup} from './undo-journal.js';

export const jobCancelledError = (): Error =>
	cancelledError('The job was aborted by its caller, or cancelled by its id');

const isBeforeAttempt = (kind: Wait['kind']): boolean => kind === 'delay' || kind === 'rate';

/** Checkpoints one job's steps, attempts and waits, and replays those of earlier workers. */
export class JobJournal implements Journal {
	readonly key: string;
	readonly round: string;
	readonly writer: JobWriter;
	/** The step that the job's error came from. */
	failedStep: string | undefined;
	readonly #setup: UndoJournalSetup;
	readonly #record: JobRecord;
	readonly #earlier: Checkpoints | undefined;
	readonly #outputs: OutputEncoder;
	readonly #records: StepRecords;
	#undos: UndoJournal | undefined;
	#commits: CommitJournal | undefined;
	#attempts: Checkpoints['attempts'] | undefined;
	#nestedFields: NestedFields | undefined;
	/** What only this worker knows, if there is any such thing, which keeps the job from leaving it. */
	#unsaved: string | undefined;
	/** Tasks whose output could not be stored. What follows it is not either, and all of it would run again. */
	readonly #unsavedPrefixes: string[] = [];
	/** The paths of the steps that have begun to receive on this worker. */
	#receiving: Set<string> | undefined;
	/** Whether deaths are counted against the job, which the next progress clears. */
	#hasDeaths: boolean;
	#hasUndone = false;

	constructor(
		writer: JobWriter,
		record: JobRecord,
		work: WorkDefinition,
		earlier: Checkpoints | undefined,
		{logger, codec, unstoredUndos}: Pick<UndoJournalSetup, 'logger' | 'codec' | 'unstoredUndos'>,
	) {
		this.key = keyAfter(record, earlier?.restarts);
		this.round = earlier?.retries ? `r${earlier.retries}` : '';
		this.writer = writer;
		this.#record = record;
		this.#earlier = earlier;
		this.#outputs = new OutputEncoder(record, work, earlier, logger, codec);
		this.#setup = {writer, record, work, earlier, outputs: this.#outputs, logger, codec, unstoredUndos};
		this.#records = new StepRecords(this.#setup, (steps, encode) => this.undos.list(steps, encode));
		this.#commits = earlier?.commits.size ? new CommitJournal(this.#setup) : undefined;
		this.#attempts = earlier?.attempts;
		this.#hasDeaths = Boolean(earlier?.deaths);
	}

	get lost(): boolean {
		return this.writer.lost;
	}

	get codec(): Codec {
		return this.#setup.codec;
	}

	/** Made at its first use, as most jobs have no undo (benchmark: one-step Work). */
	get undos(): UndoJournal {
		return (this.#undos ??= new UndoJournal(this.#setup));
	}

	get commits(): CommitJournal {
		return (this.#commits ??= new CommitJournal(this.#setup));
	}

	get #nested(): NestedFields {
		return (this.#nestedFields ??= new NestedFields(this.#earlier));
	}

	/** Takes over from earlier workers. Throws, before anything is run or undone, if the Work has changed too much. */
	resume(execution: Execution): void {
		if (this.#earlier === undefined) {
			return;
		}

		const {rollback, isCancelled} = this.#earlier;
		checkResumable(this.#setup.work, this.#earlier);
		const checkpointed = this.undos.resume(this.#earlier);
		for (const step of [...checkpointed, ...(this.#commits?.resume(checkpointed) ?? [])]) {
			execution.ledger.record(step);
		}

		if (rollback !== undefined) {
			this.failedStep = rollback.step;
			execution.cancel(this.codec.decode(rollback.error));
		} else if (isCancelled) {
			execution.cancel(jobCancelledError());
		}
	}

	recall(path: string): StepEnd | undefined {
		const saved = this.#earlier?.steps.get(path);
		if (saved === undefined) {
			return undefined;
		}

		return saved.error === undefined
			? {failed: false, output: this.codec.decode(saved.output!), completed: saved.completed}
			: {failed: true, error: this.codec.decode(saved.error)};
	}

	recallFailure(path: string): {error: unknown} | undefined {
		const saved = this.#earlier?.failedSteps.get(path);
		return saved && {error: this.codec.decode(saved.error!)};
	}

	recallUndos(path: string): readonly Finished[] {
		return this.undos.recall(path);
	}

	noteStart(path: string): void {
		this.#records.noteStart(path);
	}

	recallDecision(path: string): Decision | undefined {
		const saved = this.#earlier?.decisions.get(path);
		return saved && {...saved, value: this.codec.decode(saved.value)};
	}

	/** The round before it leaves nothing behind, unless it has steps to undo, so waking a job costs the same in each. */
	async saveDecision(step: Work, path: string, decision: Decision): Promise<void> {
		const {from, choice} = decision;
		if (choice !== undefined) {
			this.#outputs.noteChoice(path, choice);
		}

		if (this.#isUnsaved(path)) {
			return;
		}

		const record = this.#records.ofDecision(step, path, decision);
		const superseded = from > 0 ? this.#takeRound(`${path}.b${from - 1}`) : [];
		await this.#saveProgress(decisionField(path), path, record, superseded);
	}

	/** A sleep keeps its time whatever happens. Any other wait belongs to one attempt, whose rate comes after its delay. */
	recallWait({kind, path, attempt}: Pick<Wait, 'kind' | 'path' | 'attempt'>): WaitRecord | undefined {
		const waits = isBeforeAttempt(kind) ? this.#earlier?.delays : this.#earlier?.waits;
		const saved = waits?.get(path);
		if (kind !== 'sleep' && saved?.attempt !== `${this.round}a${attempt}`) {
			return undefined;
		}

		return kind === 'delay' && saved!.kind === 'rate' ? {...saved!, until: 0} : saved;
	}

	async saveWait(wait: Wait, rate?: WaitRecord['rate']): Promise<WaitRecord> {
		const {kind, name, path, attempt, until, failure} = wait;
		const time = until();
		const error = failure
			? this.codec.encodeFailure(failure.error, this.#record.maxBytes)
			: this.recallWait(wait)?.error;
		const record: WaitRecord = {
			format: formatVersion,
			kind,
			name,
			attempt: `${this.round}a${attempt}`,
			until: time > maxTime ? undefined : time,
			startedAt: this.#records.startOf(path),
			rate,
		};
		if (kind === 'receive') {
			(this.#receiving ??= new Set()).add(path);
		}

		const field = (isBeforeAttempt(kind) ? fields.delay : fields.wait) + path;
		this.#note(field, path);
		await this.writer.write({[field]: JSON.stringify({...record, error})});
		return record;
	}

	/** What keeps the job from leaving this worker, given the steps that would have to be undone. */
	findUnsaved(outstanding: readonly Finished[]): string | undefined {
		return this.#unsaved ?? this.undos.findUnsaved(outstanding);
	}

	/** The failures that an earlier worker left undelivered: those that waited for other lanes, or for a retry. */
	recallUndelivered(): Array<{step: string; error: unknown}> {
		if (this.#earlier === undefined || this.#earlier.rollback !== undefined) {
			return [];
		}

		const {delays, steps, failedSteps} = this.#earlier;
		const forGood = [...failedSteps].filter(([path, {logged}]) => !logged && !steps.has(path));
		const beforeRetry = [...delays].filter(
			([path, {attempt, error}]) =>
				error !== undefined
				&& !steps.has(path)
				&& !failedSteps.has(path)
				&& attempt === `${this.round}a${this.failedAttempts(path) + 1}`,
		);
		return [...forGood, ...beforeRetry].map(([, {name, error}]) => ({step: name, error: this.codec.decode(error!)}));
	}

	failedAttempts(path: string): number {
		return this.#attempts?.get(path) ?? 0;
	}

	/** The following attempt does its nested Work anew, so the counts of that go. */
	saveAttempt(path: string, attempt: number): Promise<void> {
		const nested = this.#takeAttemptsWithin(path);
		(this.#attempts ??= new Map()).set(path, attempt);
		this.#note(fields.attempts + path, path);
		return this.writer.write({[fields.attempts + path]: String(attempt)}, nested);
	}

	async save(checkpoint: Checkpoint): Promise<void> {
		const {path, lane, undos} = checkpoint;
		if (this.#isUnsaved(path)) {
			return;
		}

		let record: StepRecord | undefined;
		try {
			record = this.#records.ofCheckpoint(checkpoint);
		} catch (error) {
			if (lane.kind === 'main') {
				throw error;
			}

			this.#unsaved ??= (error as Error).message;
			this.#unsavedPrefixes.push(lane.prefix);
		}

		if (record !== undefined) {
			const superseded = this.#supersededAt(checkpoint);
			const marked = superseded.includes(fields.received + path) ? {...record, received: true as const} : record;
			await this.#saveProgress(fields.step + path, path, marked, superseded);
			this.#undos?.noteStored(undos);
		}
	}

	async saveFailure(failed: FailedStep): Promise<void> {
		const {path, undos} = failed;
		if (this.#isUnsaved(path)) {
			return;
		}

		try {
			await this.#saveProgress(fields.failedStep + path, path, this.#records.ofFailure(failed), []);
			this.#undos?.noteStored(undos);
		} catch (problem) {
			this.#unsaved ??= (problem as Error).message;
		}
	}

	resultFor(output: unknown): ResultRecord {
		return this.#records.ofResult(output);
	}

	beginRollback(error: unknown, outstanding: readonly Finished[]): Promise<void> {
		return this.undos.beginRollback(error, this.failedStep, outstanding);
	}

	beginUndo(step: Finished): Promise<void> {
		this.#hasUndone = true;
		const noted = this.undos.beginUndo(step);
		return this.#commits === undefined ? noted : noted.then(() => this.commits.beginUndo(step));
	}

	markUndone(step: Finished, failure: {readonly error: unknown} | undefined): Promise<void> {
		const marked = this.undos.markUndone(step, failure);
		return this.#commits === undefined
			? marked
			: marked.then(() => this.commits.markUndone(step, failure !== undefined));
	}

	/** For a job that has failed. Unless it was aborted or has undone something, it can only resume, and repeats nothing. */
	warnOfStandingCommits(isAborted: boolean): void {
		if (isAborted || this.#hasUndone) {
			this.#commits?.warnOfStanding();
		}
	}

	/** For a job that is lost. The next worker knows of the steps that have committed. */
	warnOfUnstored(outstanding: readonly Finished[]): void {
		this.undos.warnOfUnstored(outstanding.filter(({path}) => !this.#commits?.has(path)));
	}

	/** What a checkpoint makes needless, so that each worker that wakes the job need not read it: a message or a decision. */
	#supersededAt({path, hasDecision}: Checkpoint): string[] {
		if (hasDecision) {
			return [decisionField(path)];
		}

		const hasReceived = this.#receiving?.delete(path) || this.#earlier?.waits.get(path)?.kind === 'receive';
		return hasReceived ? [fields.wait + path, fields.received + path] : [];
	}

	#isUnsaved(path: string): boolean {
		return this.#unsavedPrefixes.some(prefix => path.startsWith(prefix));
	}

	#note(field: string, path: string, hasUndos?: boolean): void {
		if (path.includes('.')) {
			this.#nested.note(field, path, hasUndos);
		}
	}

	#takeAttemptsWithin(place: string): string[] {
		const taken = this.#nested.take(place, fields.attempts);
		taken.forEach(field => this.#attempts!.delete(field.slice(fields.attempts.length)));
		return taken;
	}

	#takeRound(place: string): string[] {
		if (this.#nested.hasUndosWithin(place)) {
			return [];
		}

		return [
			...this.#takeAttemptsWithin(place),
			...this.#nested.take(place),
			...(this.#commits?.takeWithin(place) ?? []),
		];
	}

	#saveProgress(
		field: string,
		path: string,
		record: StepRecord | DecisionRecord,
		superseded: readonly string[],
	): Promise<void> {
		this.#note(field, path, 'undos' in record && record.undos.length > 0);
		this.#nestedFields?.forget(superseded);
		const removed = this.#hasDeaths ? [...superseded, fields.deaths] : superseded;
		this.#hasDeaths = false;
		return this.writer.write({[field]: JSON.stringify(record)}, removed);
	}
}
