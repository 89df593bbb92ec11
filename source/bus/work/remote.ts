import type {Scope} from '../../common/cancellation.js';
import type {ChildEmitter} from '../../common/children.js';
import {findView} from '../../core/view.js';

/** What a worker needs of its bus so that steps can emit. Gives nothing for an object that only has a `getWork`. */
export const childEmitterOf = (bus: unknown): (ChildEmitter & {readonly lifetime: Scope}) | undefined => findView(bus)?.core.dispatcher;
