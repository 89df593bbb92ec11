import {quote} from '../../common/arguments.js';
import {Cursor, rejoin} from '../../executor/definition/cursor.js';
import {type Nesting, nestingOf, tasksOf, waitOf, workOfPart} from '../../executor/definition/graph.js';
import type {WorkDefinition} from '../../executor/definition/work.js';
import {withoutClasses} from './codec.js';
import {mismatch} from './mismatch.js';
import {
	type CommitRecord,
	decisionEnding,
	type DecisionRecord,
	type FailedUndoRecord,
	type FailureRecord,
	fields,
	parseRecord,
	type RollbackRecord,
	type SealRecord,
	type StepRecord,
	type UndoRecord,
	type WaitRecord,
} from './records.js';
import {UndoIndex} from './undo-index.js';

/** What earlier workers left of a job. */
export type Checkpoints = {
	/** By path. */
	readonly steps: Map<string, StepRecord>;
	/** By the paths of their steps. */
	readonly decisions: Map<string, DecisionRecord>;
	/** By path, the steps that have failed for good while others went on. */
	readonly failedSteps: Map<string, StepRecord>;
	/** By the number of the job's restarts and the path, as in `0:1`. */
	readonly commits: Map<string, CommitRecord>;
	/** By path, the `sleep` and `receive` steps that have begun, and the long delays before attempts. */
	readonly waits: Map<string, WaitRecord>;
	readonly delays: Map<string, WaitRecord>;
	readonly seal: SealRecord | undefined;
	readonly rollback: RollbackRecord | undefined;
	/** Positions in `rollback.undos`. */
	readonly undone: ReadonlySet<number>;
	/** By the ids that `undoIdOf` gives, in the order that they first failed. */
	readonly failedUndos: ReadonlyMap<string, FailedUndoRecord>;
	/** By path, how many attempts have failed of a step that was to be tried again. */
	readonly attempts: Map<string, number>;
	/** There if the last worker died between storing the failure and handing in the job. */
	readonly failure: FailureRecord | undefined;
	readonly isCancelled: boolean;
	/** Whether any step has ended, failed or begun to wait. */
	readonly hasProgress: boolean;
	/** How many messages it has received. */
	readonly messagesRead: number;
	/** How many workers it has lost since it last made progress. */
	readonly deaths: number;
	/** How often it was retried after failing, and how often of those from the start. */
	readonly retries: number;
	readonly restarts: number;
};

export type FailedUndos = ReadonlyArray<readonly [id: string, failed: FailedUndoRecord]>;

export function readCheckpoints(stored: Readonly<Record<string, string>>): Checkpoints {
	const under = (prefix: string): Array<[string, string]> =>
		Object.entries(stored)
			.filter(([field]) => field.startsWith(prefix))
			.map(([field, text]) => [field.slice(prefix.length), text]);
	const records = <Stored>(prefix: string): Map<string, Stored> =>
		new Map(under(prefix).map(([path, text]) => [path, parseRecord<Stored>(text)]));
	const record = <Stored>(field: string): Stored | undefined =>
		stored[field] === undefined ? undefined : parseRecord<Stored>(stored[field]);

	const steps = records<StepRecord>(fields.step);
	const decisions = new Map<string, DecisionRecord>();
	for (const [name, decision] of steps) {
		if (name.endsWith(decisionEnding)) {
			decisions.set(name.slice(0, -decisionEnding.length), decision as unknown as DecisionRecord);
			steps.delete(name);
		}
	}

	return {
		steps,
		decisions,
		failedSteps: records(fields.failedStep),
		commits: records(fields.committed),
		waits: records(fields.wait),
		delays: records(fields.delay),
		seal: record(fields.sealed),
		rollback: record(fields.rollback),
		undone: new Set(under(fields.undone).map(([index]) => Number(index))),
		failedUndos: new Map([...records<FailedUndoRecord>(fields.failedUndo)].sort(([, a], [, b]) => a.order - b.order)),
		attempts: new Map(under(fields.attempts).map(([path, count]) => [path, Number(count)])),
		failure: record(fields.failure),
		isCancelled: fields.cancelled in stored,
		hasProgress: [fields.step, fields.committed, fields.attempts, fields.wait, fields.delay, fields.rollback].some(
			prefix => under(prefix).length > 0,
		),
		messagesRead: under(fields.mailRead).reduce((sum, [, count]) => sum + Number(count), 0),
		deaths: Number(stored[fields.deaths] ?? 0),
		retries: Number(stored[fields.retries] ?? 0),
		restarts: Number(stored[fields.restarts] ?? 0),
	};
}

/** The paths of the steps in whose parts a step stands. */
export const outerPathsOf = (path: string): string[] =>
	Array.from(path.matchAll(/\.b/g), ({index}) => path.slice(0, index));

/** Whether a step is never replayed: one that holds it has finished or gone on to a later round, or it is a round's delay. */
function isBehind(path: string, {steps, decisions}: Checkpoints): boolean {
	const isPast = ({index, 1: part}: RegExpExecArray): boolean =>
		steps.has(path.slice(0, index)) || Number(part) < (decisions.get(path.slice(0, index))?.from ?? 0);
	return path.includes('.w.') || [...path.matchAll(/\.b(\d+)/g)].some(isPast);
}

type LaneToWalk = [work: WorkDefinition, prefix: string];

/** The parts of an unfinished step that may have checkpoints. */
function lanesOfParts(nesting: Nesting, path: string, decision: DecisionRecord | undefined): LaneToWalk[] {
	const {from, to} = decision ?? {from: 0, to: nesting.kind === 'parallel' ? nesting.branches.length : 0};
	return Array.from({length: to - from}, (_, nth): LaneToWalk => {
		const work = workOfPart(nesting, from + nth, decision?.choice);
		if (work === undefined) {
			throw mismatch(`step ${quote(decision!.name)} had chosen ${quote(decision!.choice!)}, which it no longer has`);
		}

		return [work, `${path}.b${from + nth}.`];
	});
}

/** Walks the Work along its checkpoints without running anything, and throws unless they all belong to it. */
function checkMatch(work: WorkDefinition, checkpoints: Checkpoints): void {
	const {steps, waits, decisions} = checkpoints;
	const unmatchedDecisions = new Map([...decisions].filter(([path]) => !steps.has(path)));
	const unmatched = new Map(steps);
	const unmatchedWaits = new Map([...waits].filter(([path]) => !steps.has(path)));
	const lanes: LaneToWalk[] = [[work, '']];

	for (const [definition, prefix] of lanes) {
		const cursor = new Cursor(definition);
		for (let step = cursor.take(); step !== undefined; step = cursor.take()) {
			const path = `${prefix}${cursor.position}`;
			const saved = step.func === rejoin ? undefined : steps.get(path);
			if (saved === undefined && step.func !== rejoin) {
				const nesting = nestingOf(step);
				const decision = decisions.get(path);
				const isSameStep = decision === undefined || (decision.name === step.name && decision.kind === nesting?.kind);
				if (nesting?.hasCheckpoints && isSameStep) {
					unmatchedDecisions.delete(path);
					lanesOfParts(nesting, path, decision).forEach(lane => lanes.push(lane));
				} else if (waits.get(path)?.name === step.name && waits.get(path)?.kind === waitOf(step)?.kind) {
					unmatchedWaits.delete(path);
				}

				break;
			}

			if (saved !== undefined && saved.name !== step.name) {
				throw mismatch(`step ${quote(saved.name)} had finished where the Work now has ${quote(step.name)}`);
			}

			unmatched.delete(path);
			if (saved?.error === undefined) {
				lanes.push(...tasksOf(step).map((task): LaneToWalk => [task, cursor.takeTaskPrefix(prefix)]));
				cursor.follow(step, saved?.completed ?? false);
			} else if (step.error === undefined) {
				throw mismatch(`step ${quote(step.name)} had gone on to error Work that it no longer has`);
			} else {
				cursor.recover(step);
			}
		}
	}

	const left = {'had begun': unmatchedDecisions, 'had finished': unmatched, 'was waiting': unmatchedWaits};
	for (const [state, records] of Object.entries(left)) {
		for (const [path, {name}] of records) {
			if (!isBehind(path, checkpoints)) {
				throw mismatch(`step ${quote(name)} ${state}, and the Work no longer has it there`);
			}
		}
	}
}

/**
The finished steps that have an undo, in the order that they finished. Those within a step whose error Work took over
are undone already.
*/
export function undosOf({steps, failedSteps, rollback}: Checkpoints): readonly UndoRecord[] {
	if (rollback !== undefined) {
		return rollback.undos;
	}

	const isStanding = (path: string): boolean =>
		[path, ...outerPathsOf(path)].every(outer => steps.get(outer)?.error === undefined);
	return [...steps, ...failedSteps]
		.filter(([path]) => isStanding(path))
		.map(([, record]) => record)
		.sort((a, b) => a.order - b.order)
		.flatMap(({undos}) => undos);
}

/** Tells one undo of a job from all its others, those of other attempts and of earlier starts included. */
export const undoIdOf = (
	restarts: number,
	{path, outerAttempts = '', attempt}: Pick<UndoRecord, 'path' | 'outerAttempts' | 'attempt'>,
): string => `${restarts}:${path}:${outerAttempts}a${attempt}`;

function failedUndosBeforeStart({failedUndos, steps, decisions, failedSteps, rollback}: Checkpoints): FailedUndos {
	const hasStarted = steps.size + decisions.size + failedSteps.size > 0 || rollback !== undefined;
	return hasStarted ? [] : [...failedUndos];
}

/** The failed undos that have to succeed before a retried job starts afresh. */
export const undosToRepeat = (checkpoints: Checkpoints): FailedUndos =>
	failedUndosBeforeStart(checkpoints).filter(([, failed]) => failed.restarts < checkpoints.restarts);

/** Throws if the Work has changed too much to take over from earlier workers. */
export function checkResumable(work: WorkDefinition, checkpoints: Checkpoints): void {
	if (checkpoints.rollback === undefined) {
		checkMatch(work, checkpoints);
	}

	const index = new UndoIndex(work, withoutClasses);

	// A job that was retried a moment ago may not have its restart counted yet.
	const toRepeat = failedUndosBeforeStart(checkpoints).flatMap(([, {undo}]) => undo ?? []);
	for (const record of [...undosOf(checkpoints), ...toRepeat]) {
		index.stepOf(record);
	}
}
