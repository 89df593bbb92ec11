import {useLayoutEffect, useState} from 'preact/hooks';

// What the page shows is in its address and nowhere else, so that every view can be shared, reloaded and gone back to.

const names = ['view', 'queue', 'event', 'status', 'id', 'cursor', 'jobEvent', 'job', 'group', 'run'] as const;

/** What is left out is an empty string. `event`, `status` and `id` filter a list, and `jobEvent` and `job` open a job. */
export type Place = Readonly<Record<(typeof names)[number], string>>;

export function placeNow(): Place {
	const query = new URLSearchParams(location.search);
	return Object.fromEntries(names.map(name => [name, query.get(name) ?? ''])) as Place;
}

/** Other parameters, such as the token, stay. */
export function addressOf(place: Partial<Place>): string {
	const query = new URLSearchParams(location.search);
	for (const name of names) {
		query.delete(name);
		if (place[name]) {
			query.set(name, place[name]);
		}
	}

	return `?${query}`;
}

/** Makes an entry that the Back button returns from. */
export function go(place: Partial<Place>): void {
	history.pushState(undefined, '', addressOf(place));
	dispatchEvent(new PopStateEvent('popstate'));
}

/** For typing and for moving through a list, which would fill the browser's history. */
export function amend(change: Partial<Place>): void {
	history.replaceState(undefined, '', addressOf({...placeNow(), ...change}));
	dispatchEvent(new PopStateEvent('popstate'));
}

export function usePlace(): Place {
	const [, setSearch] = useState(location.search);
	useLayoutEffect(() => {
		const onMove = (): void => setSearch(location.search);
		addEventListener('popstate', onMove);
		return () => removeEventListener('popstate', onMove);
	}, []);
	return placeNow();
}
