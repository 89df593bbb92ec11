import {drawTrees} from '../../common/draw-tree.js';
import {branchCaption, entryCaption, eventCaption, stageCaption, stepCaption} from './captions.js';
import type {ExplainedStep, Explanation} from './explanation.js';

type Node = {readonly text: string; readonly children?: readonly Node[]};

export function drawTree(explanation: Explanation): string {
	const drawn = new Set<ExplainedStep>();

	const stepNodes = (steps: readonly ExplainedStep[]): Node[] =>
		steps.map(step => {
			// A step that is reached in several ways is opened once, or the tree could grow exponentially.
			if (drawn.has(step) && step.branches.length + step.error.length + step.tasks.length > 0) {
				return {text: `${stepCaption(step)}, as above`};
			}

			drawn.add(step);
			return {
				text: stepCaption(step),
				children: [
					...step.branches.map(({key, steps}) => ({text: branchCaption(step, key), children: stepNodes(steps)})),
					...(step.error.length > 0
						? [
								{
									text: step.errorTakesOver ? 'on error, instead of the rest' : 'on error',
									children: stepNodes(step.error),
								},
							]
						: []),
					...step.tasks.map(task => ({text: 'task', children: stepNodes(task)})),
				],
			};
		});

	const root: Node = {
		text: eventCaption(explanation),
		children: explanation.stages.map(stage => ({
			text: stageCaption(stage),
			children:
				stage.name === 'work'
					? stepNodes(explanation.work)
					: stage.entries.map(entry => ({
							text: entryCaption(entry, explanation.event),
							children: stepNodes(entry.work ?? []),
						})),
		})),
	};

	return drawTrees(
		[root],
		({text}) => text,
		({children = []}) => children,
	);
}
