import {quote} from '../../common/arguments.js';
import type {Warnings} from '../../common/near-miss.js';
import type {EventName} from '../../core/types/events.js';
import {listSteps} from '../../executor/definition/check-work.js';
import {waitOf} from '../../executor/definition/graph.js';
import type {WorkDefinition} from '../../executor/definition/work.js';

/** Only a warning rests on it, so a definition that is changed later does no harm. */
const namesByWork = new WeakMap<WorkDefinition, readonly string[]>();

function namesReceivedBy(work: WorkDefinition): readonly string[] {
	if (!namesByWork.has(work)) {
		const receives = listSteps(work).filter(step => waitOf(step)?.kind === 'receive');
		namesByWork.set(work, [...new Set(receives.map(({name}) => name))]);
	}

	return namesByWork.get(work)!;
}

/** @param work What the message is for. A bus that only sends may have none, and then cannot tell. */
export function reviewMessage(
	warnings: Warnings,
	event: EventName,
	name: string,
	work: WorkDefinition | undefined,
): void {
	const names = work && namesReceivedBy(work);
	if (names !== undefined && !names.includes(name)) {
		warnings.once(
			`message ${quote(name)} was sent to event ${quote(event)}, whose Work never receives it. `
				+ `It receives ${names.map(quote).join(', ') || 'no message'}.`,
		);
	}
}
