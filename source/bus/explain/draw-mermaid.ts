import {branchCaption, entryCaption, eventCaption, stageCaption, stepCaption} from './captions.js';
import type {ExplainedStep, Explanation} from './explanation.js';

/**
Only what is known to be harmless stays as it is. All else becomes an entity, so no name can be read as syntax, HTML or
Markdown.
*/
function text(caption: string): string {
	// Mermaid looks for styles and icons even inside quotes, and both need a colon.
	const unsafe = /style|classDef|fa\w?:/.test(caption) ? /[^\p{L}\p{N} (),-]/gu : /[^\p{L}\p{N} (),:-]/gu;
	return `"${caption.replaceAll(unsafe, character => `#${character.codePointAt(0)!};`)}"`;
}

/** Only a choice by a boolean is sure to have a way past its branches. */
const mayPassBranches = ({kind, branches}: ExplainedStep): boolean =>
	kind === 'branch' && branches.length === 1 && branches[0]!.key === 'true';

export function drawMermaid(explanation: Explanation): string {
	const lines = ['flowchart TD'];
	const edges: string[] = [];
	const drawn = new Set<ExplainedStep>();
	let count = 0;

	const node = (caption: string, from: readonly string[], arrow = '-->'): string => {
		const id = `n${count++}`;
		lines.push(`${count === 1 ? '  ' : '    '}${id}[${text(caption)}]`);
		for (const source of from) {
			edges.push(`  ${source} ${arrow} ${id}`);
		}

		return id;
	};

	/** Draws a sequence and returns the nodes that it can end in. */
	const drawSteps = (steps: readonly ExplainedStep[], from: readonly string[], arrow?: string): string[] => {
		const exits: string[] = [];
		for (const step of steps) {
			const id = node(stepCaption(step), from, arrow);
			from = [id];
			arrow = undefined;

			// A step that is reached in several ways is opened once, or the chart could grow exponentially.
			if (!drawn.has(step)) {
				drawn.add(step);
				const ends = step.branches.flatMap(({key, steps}) =>
					drawSteps(steps, [id], `-->|${text(branchCaption(step, key))}|`),
				);
				const recovered = step.error.length > 0 ? drawSteps(step.error, [id], '-.->|on error|') : [];
				if (step.kind === 'repeat') {
					edges.push(...ends.map(end => `  ${end} -.->|again| ${id}`));
				}

				if (ends.length > 0) {
					from = mayPassBranches(step) ? [id, ...ends] : ends;
				}

				if (step.errorTakesOver) {
					exits.push(...recovered);
				} else {
					from = [...from, ...recovered];
				}

				for (const task of step.tasks) {
					drawSteps(task, from, '-.->|task|');
				}
			}
		}

		return [...from, ...exits];
	};

	const start = node(eventCaption(explanation), []);
	let last = [start];

	for (const stage of explanation.stages) {
		lines.push(`  subgraph s${count}[${text(stageCaption(stage))}]`);
		if (stage.name === 'work') {
			last = drawSteps(explanation.work, last);
		} else if (stage.name === 'subscribers') {
			for (const entry of stage.entries) {
				const caption = entryCaption(entry, explanation.event);
				const first = entry.on ? node(caption, [start], '-.->|on failure|') : node(caption, last, '-.->|on success|');
				drawSteps(entry.work ?? [], [first]);
			}
		} else {
			let from = stage.name === 'error' ? [start] : last;
			for (const [index, entry] of stage.entries.entries()) {
				// Listeners of equal priority start together, from the same nodes.
				if (index === 0) {
					last = [];
				} else if (stage.name !== 'listeners' || entry.priority !== stage.entries[index - 1]!.priority) {
					from = last;
					last = [];
				}

				const arrow = stage.name === 'error' && index === 0 ? '-.->|on failure|' : undefined;
				last.push(node(entryCaption(entry, explanation.event), from, arrow));
			}
		}

		lines.push('  end');
	}

	return [...lines, ...edges].join('\n');
}
