import {quote} from '../../common/arguments.js';
import {noContext} from '../../common/async-context.js';
import {itemsOf, linksOf, nestingOf} from '../../executor/definition/graph.js';
import type {Work, WorkDefinition} from '../../executor/definition/work.js';
import type {Finished} from '../../executor/running/journal.js';
import type {Codec} from './codec.js';
import {mismatch} from './mismatch.js';
import type {BranchTaken, UndoRecord} from './records.js';

/** The steps of one name that have an undo and stand in the same branches, in the order of the definition. */
type Namesakes = {readonly branches: readonly BranchTaken[]; readonly steps: Work[]};

/** By name, and then by the JSON of their branches. */
type Index = Map<string, Map<string, Namesakes>>;

type Visit = readonly [work: WorkDefinition, branches: readonly BranchTaken[]];

function visitsWithin([work, branches]: Visit): Visit[] {
	const items = itemsOf(work);
	if (items !== undefined) {
		return Array.from(items, item => [item, branches]);
	}

	// The links of a step begin with its branches.
	const step = work as Work;
	const nesting = nestingOf(step);
	const keys = nesting?.kind === 'branch' ? nesting.branches.map(([key]) => String(key)) : [];
	return linksOf(step).map(([, linked], nth) => [
		linked,
		nth < keys.length ? [...branches, [step.name, keys[nth]!]] : branches,
	]);
}

function indexOf(definition: WorkDefinition): Index {
	const index: Index = new Map();
	const seen = new Map<readonly BranchTaken[], Set<WorkDefinition>>();
	const stack: Visit[] = [[definition, []]];
	for (let visit = stack.pop(); visit !== undefined; visit = stack.pop()) {
		const [work, branches] = visit;
		const seenThere = seen.get(branches) ?? new Set();
		if (seenThere.has(work)) {
			continue;
		}

		seen.set(branches, seenThere.add(work));
		for (const inner of visitsWithin(visit).reverse()) {
			stack.push(inner);
		}

		const step = work as Work;
		if (itemsOf(work) === undefined && step.undo !== undefined) {
			const place = JSON.stringify(branches);
			const places = index.get(step.name) ?? new Map<string, Namesakes>();
			const namesakes = places.get(place) ?? {branches, steps: []};
			namesakes.steps.push(step);
			index.set(step.name, places.set(place, namesakes));
		}
	}

	return index;
}

/**
Turns finished steps into records and back. Functions cannot be stored, so a step is found again by its name and by the
branches that it stands in. Those may be reordered in a deploy, and often have steps of the same name.
*/
export class UndoIndex {
	readonly #work: WorkDefinition;
	readonly #codec: Codec;
	#index: Index | undefined;

	constructor(work: WorkDefinition, codec: Codec) {
		this.#codec = codec;
		this.#work = work;
	}

	/**
	Gives nothing for Work that a step made up and submitted, as no other process could find it.

	@param choices What the `branch` steps around it have chosen, which tells apart the uses of a step that they share.
	*/
	toRecord(
		finished: Finished,
		choices: readonly string[],
		encodeOutput: (name: string, output: unknown) => string,
	): UndoRecord | undefined {
		const {step, path, attempt, outerAttempts, previous, output} = finished;
		const {name} = step;
		const uses = [...(this.#placesOf(name)?.values() ?? [])].filter(({steps}) => steps.includes(step));
		const isTaken = ({branches}: Namesakes): boolean =>
			branches.length === choices.length && branches.every(([, key], depth) => key === choices[depth]);
		const use = uses.find(isTaken) ?? uses[0];
		if (use === undefined) {
			return undefined;
		}

		return {
			name,
			branches: use.branches.length > 0 ? use.branches : undefined,
			nth: use.steps.indexOf(step),
			path,
			attempt,
			outerAttempts: outerAttempts || undefined,
			previous: this.#codec.encode('previous', previous, Infinity, 'describe'),
			output: encodeOutput(name, output),
		};
	}

	stepOf({name, branches = [], nth}: UndoRecord): Work {
		const step = this.#placesOf(name)?.get(JSON.stringify(branches))?.steps[nth];
		if (step === undefined) {
			const place = branches.map(([outer, key]) => ` in branch ${quote(key)} of ${quote(outer)}`).reverse();
			throw mismatch(`step ${quote(name)}${place.join('')} had finished with an undo that the Work no longer has`);
		}

		return step;
	}

	fromRecord(record: UndoRecord): Finished {
		const {path, attempt, outerAttempts = '', previous, output} = record;
		return {
			step: this.stepOf(record),
			path,
			attempt,
			outerAttempts,
			previous: this.#codec.decode(previous),
			output: this.#codec.decode(output),
			asyncContext: noContext,
			undone: false,
		};
	}

	#placesOf(name: string): ReadonlyMap<string, Namesakes> | undefined {
		this.#index ??= indexOf(this.#work);
		return this.#index.get(name);
	}
}
