import type {EventName} from '../types/events.js';

/**
A map by name. A real Map keeps deleted entries in their hash chain until it is next resized, so setting and deleting
one name over and over takes time in proportion to all the others (benchmark: churn). An object reuses the slot.
*/
export class NameTable<Value> {
	/** Without a prototype, `__proto__` and `constructor` are keys like any other. */
	private entries = Object.create(null) as Record<EventName, Value>;

	get(name: EventName): Value | undefined {
		return this.entries[name];
	}

	set(name: EventName, value: Value): void {
		this.entries[name] = value;
	}

	delete(name: EventName): void {
		delete this.entries[name];
	}

	clear(): void {
		this.entries = Object.create(null) as Record<EventName, Value>;
	}

	names(): EventName[] {
		return Reflect.ownKeys(this.entries);
	}
}
