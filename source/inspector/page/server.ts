import {useEffect, useState} from 'preact/hooks';

const token = new URLSearchParams(location.search).get('token') ?? '';

type Query = Readonly<Record<string, string>>;

export async function ask<Answer>(
	method: 'GET' | 'POST',
	path: string,
	query: Query,
	signal?: AbortSignal,
): Promise<Answer> {
	const response = await fetch(`${path}?${new URLSearchParams({...query, token})}`, {method, signal});
	if (!response.ok) {
		throw new Error(await response.text());
	}

	return (await response.json()) as Answer;
}

export type Polled<Answer> = {
	/** The latest answer to this very question. */
	readonly value?: Answer | undefined;
	/** Why the last try failed. */
	readonly problem?: string | undefined;
	/** Whether the server has since said that it has no such thing. */
	readonly isGone?: boolean;
};

/**
Asks again and again, one request at a time, and not while the page is hidden.

@param query Nothing is asked without one.
@param revision Asks at once when it changes.
*/
export function usePolled<Answer>(
	path: string,
	query: Query | undefined,
	interval: number,
	revision = 0,
): Polled<Answer> {
	const question = JSON.stringify([path, query]);
	const [state, setState] = useState<Polled<Answer> & {question?: string}>({});

	useEffect(() => {
		const controller = new AbortController();
		let timer: number | undefined;

		const update = (change: Polled<Answer>): void => {
			if (!controller.signal.aborted) {
				setState(last => ({...(last.question === question && last), problem: undefined, ...change, question}));
			}
		};

		async function poll(): Promise<void> {
			try {
				if (!document.hidden) {
					const value = await ask<Answer | null>('GET', path, query!, controller.signal);
					update(value === null ? {isGone: true} : {value, isGone: false});
				}
			} catch (error) {
				update({problem: (error as Error).message});
			}

			if (!controller.signal.aborted) {
				timer = setTimeout(() => void poll(), interval);
			}
		}

		if (query !== undefined) {
			void poll();
		}

		return () => {
			controller.abort();
			clearTimeout(timer);
		};
	}, [question, interval, revision]);

	return state.question === question ? state : {};
}
