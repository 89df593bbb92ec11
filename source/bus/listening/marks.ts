import {argumentError, isObject} from '../../common/arguments.js';
import type {Untyped} from '../../common/untyped.js';
import type {EventName} from '../../core/types/events.js';

/** A decorator for a method, of the standard kind and of the kind that `experimentalDecorators` switches on. */
export type MethodMarker = {
	<Method extends (...parameters: Untyped[]) => unknown>(
		target: object,
		name: string | symbol,
		descriptor: TypedPropertyDescriptor<Method>,
	): void;
	(method: (...parameters: Untyped[]) => unknown, context: ClassMethodDecoratorContext<Untyped>): void;
};

/** What a method is to be registered as. */
type Role = {
	readonly kind: 'handler' | 'listener';
	readonly events: readonly EventName[];
	readonly options: object | undefined;
};

type Mark = Role & {
	/** Looks the method up on the instance, so that an override is what runs. */
	readonly methodOf: (instance: object) => unknown;
	/** Equal for a method and its override. Private methods cannot be overridden, so each has its own. */
	readonly slot: unknown;
};

/** A standard decorator meets each instance as it is made. */
const instanceMarks = new WeakMap<object, Mark[]>();

/** An experimental decorator meets only the prototype, or the class for a static method. */
const prototypeMarks = new WeakMap<object, Mark[]>();

function add(marks: WeakMap<object, Mark[]>, owner: object, mark: Mark): void {
	marks.set(owner, [...(marks.get(owner) ?? []), mark]);
}

/** @internal */
export function createMarker(name: string, role: Role): MethodMarker {
	return (target: object, context: string | symbol | ClassMethodDecoratorContext, descriptor?: PropertyDescriptor) => {
		if (typeof context === 'object' && context?.kind === 'method') {
			const mark: Mark = {
				...role,
				slot: context.private ? target : context.name,
				methodOf: instance => context.access.get(instance),
			};
			context.addInitializer(function () {
				add(instanceMarks, this as object, mark);
			});
		} else if (typeof context !== 'object' && typeof descriptor?.value === 'function') {
			add(prototypeMarks, target, {
				...role,
				slot: context,
				methodOf: instance => Reflect.get(instance, context) as unknown,
			});
		} else {
			throw argumentError(
				name,
				'used on a method, as a standard decorator or under `experimentalDecorators`',
				isObject(context) ? (context as DecoratorContext).kind : context,
			);
		}
	};
}

function inheritedMarks(object: object | null): Mark[] {
	return object === null
		? []
		: [...inheritedMarks(Reflect.getPrototypeOf(object)), ...(prototypeMarks.get(object) ?? [])];
}

/**
The marks on an instance's methods, a parent's first. A subclass that marks the same method for the same event replaces
its parent's mark.

@internal
*/
export function marksOf(instance: object): Mark[] {
	const marks = [...inheritedMarks(instance), ...(instanceMarks.get(instance) ?? [])];
	return marks
		.map((mark, index) => ({
			...mark,
			events: mark.events.filter(
				event => !marks.slice(index + 1).some(later => later.slot === mark.slot && later.events.includes(event)),
			),
		}))
		.filter(({events}) => events.length > 0);
}
