import {listOf, selectsGroup} from './names.js';
import type {EventName} from './types/events.js';
import type {View} from './view.js';

type Switch = {readonly groups: readonly string[]; readonly event?: EventName};

function switchFor(view: View, name: unknown): Switch {
	if (name === undefined && view.group !== undefined) {
		return {groups: view.groups};
	}

	return selectsGroup(name) ? {groups: view.selectGroup(name)} : view.resolve(name);
}

export function setEnabled(view: View, names: unknown, enabled: boolean): void {
	const {switches, planner} = view.core;
	for (const {groups, event} of listOf('event', names).map(name => switchFor(view, name))) {
		// What was disposed has let go of its switches, and must not collect new ones.
		if (!view.disposed) {
			switches.set(groups, event, enabled);
			planner.invalidate(event);
		}
	}
}

export function isEnabled(view: View, name: unknown): boolean {
	const {switches} = view.core;
	const {groups, event} = switchFor(view, name);
	return ![undefined, ...groups].some(group => switches.isOff(group) || switches.isOff(group, event));
}
